// What the scenarios of migration and resharding share.
import { expect, onTestFinished } from 'vitest';

/** The error that a run ends in. A failed expectation inside the run is none. */
export function failureOf(running) {
  return running.then(
    () => expect.unreachable('the run should have failed'),
    (error) => (error.name === 'AssertionError' ? Promise.reject(error) : error),
  );
}

/** Aborts when the present test ends. The slots in the databases then go, as a server has only so many. */
export function signalOfRuns(servers, databases) {
  const ended = new AbortController();
  onTestFinished(async () => {
    ended.abort();
    for (const database of databases) {
      if (servers.engine === 'PostgreSQL') {
        const slots = 'FROM pg_replication_slots WHERE database = current_database()';
        await database.query(
          `SELECT pg_terminate_backend(active_pid, 5000) ${slots}; SELECT pg_drop_replication_slot(slot_name) ${slots}`,
        );
      }
      await database.disconnect();
    }
  });
  return ended.signal;
}
