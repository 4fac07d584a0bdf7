import { setMaxListeners } from 'node:events';
import { RalError, StalledError } from '../api/errors.ts';
import { isFinished, JOB_KINDS, type Job, jobsIn } from '../api/jobs.ts';
import type { Resource } from '../api/kinds.ts';
import { Catalog, keyOf } from '../ral/catalog.ts';
import { checksFor, findJob, sortedBy, unknownJob } from '../ral/lookup.ts';
import type { Store, StoreError, WatchEvent } from '../store/store.ts';
import { type ClientOptions, openClientStore } from './client-store.ts';
import { ProgressBars, type Reading } from './progress-bar.ts';
import { checkReading, jobReading } from './readings.ts';
import { EXIT_INTERRUPTED, reportWarning } from './report.ts';

const KINDS = [...JOB_KINDS, 'ConsistencyCheck'] as const;

/** Calls `look` with the jobs and checks after each change, until it returns true or throws, or the signal aborts. */
function follow(store: Store, look: (catalog: Catalog) => boolean, signal: AbortSignal): Promise<void> {
  const byKind = new Map<string, Resource[]>();
  let isAway = false;

  function endure(kind: string, error: StoreError): void {
    if (!byKind.has(kind) || error.failure === 'Forbidden') throw error;
    if (!isAway) reportWarning(`${error.message} Trying again.`);
  }

  function take(kind: string, event: WatchEvent<Resource>): boolean {
    if (event.type === 'failed') endure(kind, event.error);
    isAway = event.type === 'failed';
    if (event.type === 'failed') return false;
    if (event.type === 'listed') byKind.set(kind, event.resources);
    else {
      const others = byKind.get(kind)?.filter((each) => keyOf(each) !== keyOf(event.resource)) ?? [];
      byKind.set(kind, event.type === 'changed' ? [...others, event.resource] : others);
    }
    return byKind.size === KINDS.length && look(Catalog.of([...byKind.values()].flat()));
  }

  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => resolve());
    for (const kind of KINDS) {
      const listener = (event: WatchEvent<Resource>): void => {
        try {
          if (take(kind, event)) resolve();
        } catch (error) {
          reject(error);
        }
      };
      store.watch(kind, listener, signal);
    }
  });
}

/** Shows a job and its last check, and gives their readings. */
function show(bars: ProgressBars, catalog: Catalog, job: Job): Reading[] {
  const check = checksFor(catalog, job).at(-1);
  const readings = new Map([[job.metadata.name, jobReading(job)]]);
  if (check && (!isFinished(job) || check.status?.result === 'Match')) {
    readings.set(check.metadata.name, checkReading(check));
  }
  for (const [label, reading] of readings) bars.show(label, reading);
  return [...readings.values()];
}

function oneJob(bars: ProgressBars, idOrName: string): (catalog: Catalog) => boolean {
  let seen = false;
  return (catalog) => {
    const job = findJob(catalog, idOrName);
    if (!job) throw seen ? new RalError('UnknownJob', `The job ${idOrName} was deleted.`) : unknownJob(idOrName);
    seen = true;
    const readings = show(bars, catalog, job);
    const problem = readings.find((reading) => reading.problem)?.problem;
    // A job that is ending has got past its check.
    const isEnding = job.spec.force || job.spec.goal === 'RolledBack';
    if (problem && (readings[0]?.problem || !isEnding)) throw new StalledError('Stalled', problem);
    return readings.every(({ done }) => done);
  };
}

function everyJob(bars: ProgressBars): (catalog: Catalog) => boolean {
  const shown = new Set<string>();
  let isFirst = true;
  return (catalog) => {
    const jobs = jobsIn(catalog).filter((job) => !isFinished(job) || shown.has(job.metadata.name));
    if (isFirst && jobs.length === 0) console.error('No job is running. Waiting for one.');
    isFirst = false;
    for (const name of shown) {
      if (!findJob(catalog, name)) bars.show(name, { percent: 0, detail: 'Deleted', done: true });
    }
    for (const job of sortedBy(jobs, ({ metadata }) => metadata.name)) {
      shown.add(job.metadata.name);
      show(bars, catalog, job);
    }
    return false;
  };
}

/** With a job, until that has come to rest. Without, until interrupted. */
export async function watch(job: string | undefined, flags: ClientOptions): Promise<void> {
  // As kubectl and exec print it.
  const name = job?.replace(/^[a-z]+jobs?(\.ral-operator\.io)?\//, '');
  const store = await openClientStore(flags);
  const bars = new ProgressBars();
  const ended = new AbortController();
  // Each kind's watch listens to it several times.
  setMaxListeners(0, ended.signal);
  const interrupt = (): void => {
    // A script must not take an interrupted wait for a job that is ready.
    if (job !== undefined) process.exitCode = EXIT_INTERRUPTED;
    ended.abort();
  };
  process.once('SIGINT', interrupt);
  try {
    await follow(store, name === undefined ? everyJob(bars) : oneJob(bars, name), ended.signal);
  } finally {
    ended.abort();
    bars.stop();
  }
}
