import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}

/** Ends early, without an error, when the signal aborts. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => undefined);
}

/** Aborts with the signal, or after this long. */
export function withTimeLimit(signal: AbortSignal, milliseconds: number): AbortSignal {
  const timeout = AbortSignal.timeout(milliseconds);
  // `any` holds its sources weakly. Without a listener, Node 20 collects this one and the limit never comes.
  timeout.addEventListener('abort', () => {});
  return AbortSignal.any([signal, timeout]);
}

/** Stops waiting for work that only reads, so that a silent server cannot hold up a shutdown. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason);
    if (signal.aborted) giveUp();
    signal.addEventListener('abort', giveUp);
    work.finally(() => signal.removeEventListener('abort', giveUp)).then(resolve, reject);
  });
}
