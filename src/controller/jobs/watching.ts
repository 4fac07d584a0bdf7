import { JOB_KINDS, type Job } from '../../api/jobs.ts';
import type { Cache, CachedKind, Change } from '../../store/cache.ts';

export function subscribeToJobs(cache: Cache, listener: (change: Change<Job>) => void, signal: AbortSignal): void {
  for (const kind of JOB_KINDS) cache.subscribe(kind, listener, signal);
}

/** The first value that `look` gives, asked now and after each change of these kinds. Undefined if the signal aborts. */
export async function untilSeen<T>(
  cache: Cache,
  kinds: readonly CachedKind[],
  look: () => T | undefined,
  signal: AbortSignal,
): Promise<T | undefined> {
  const over = new AbortController();
  try {
    return await new Promise<T | undefined>((resolve, reject) => {
      const check = (): void => {
        try {
          const value = look();
          if (value !== undefined || signal.aborted) resolve(value);
        } catch (error) {
          reject(error);
        }
      };
      for (const kind of kinds) cache.subscribe(kind, check, over.signal);
      signal.addEventListener('abort', check, { signal: over.signal });
      check();
    });
  } finally {
    over.abort();
  }
}
