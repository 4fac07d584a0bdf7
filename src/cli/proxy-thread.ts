// A job keeps the operator's thread busy for tens of milliseconds at a time, which queries must not wait for.
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import type { Part } from '../runtime/probes.ts';
import { aborted } from '../runtime/signals.ts';
import type { ProxyFlags, ProxySettings } from './proxy-settings.ts';
import type { Service } from './service.ts';

export interface ThreadData {
  flags: ProxyFlags;
  settings: ProxySettings;
}

export type Order = 'start' | 'stop' | { question: keyof Part; answerTo: MessagePort };
export type Report = 'started' | { failure: string | undefined };
export type Answer = { text?: string; failure?: string };

/** Undefined if the thread ends first. */
async function ask(thread: Worker, question: keyof Part): Promise<string | undefined> {
  const { port1: answers, port2: answerTo } = new MessageChannel();
  thread.postMessage({ question, answerTo } satisfies Order, [answerTo]);
  const { text, failure } = await new Promise<Answer>((resolve) =>
    answers.once('message', resolve).once('close', () => resolve({})),
  );
  if (failure !== undefined) throw new Error(failure);
  return text;
}

/** The thread loads at once, and touches neither the store nor a port until the service runs. */
export function proxyOnItsOwnThread(flags: ProxyFlags, settings: ProxySettings): Service {
  const workerData: ThreadData = { flags, settings };
  const thread = new Worker(new URL('proxy-thread-main.js', import.meta.url), { workerData });
  const order = (what: Order): void => thread.postMessage(what);
  let isRunning = false;
  // Nobody listens for its `error`, so a crash ends the process. The thread may have died with the store's lock, which
  // counts as held for as long as the process lives.
  const ended = new Promise<Error | undefined>((resolve) => {
    thread.on('message', (report: Report) => {
      if (report === 'started') isRunning = true;
      else resolve(report.failure === undefined ? undefined : new Error(report.failure));
    });
  });

  return async ({ probes }, signal) => {
    probes?.add({
      obstacle() {
        if (signal.aborted) return 'draining';
        return isRunning ? ask(thread, 'obstacle') : 'starting';
      },
      metrics: () => (isRunning ? ask(thread, 'metrics') : undefined),
    });
    order('start');
    void aborted(signal).then(() => order('stop'));
    const failure = await ended;
    isRunning = false;
    if (failure) throw failure;
  };
}
