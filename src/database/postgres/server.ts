import type { TableName } from '../table.ts';
import type { Session } from './session.ts';
import { qualified } from './sql.ts';

const OWN_SESSIONS = 'FROM pg_stat_activity WHERE datname = current_database() AND usename = current_user';
const OF_THIS_RUN = `starts_with(application_name, current_setting('application_name'))`;

export function evictOtherRunners(session: Session, namePrefix: string): Promise<void> {
  return session.run(
    `SELECT pg_terminate_backend(pid) ${OWN_SESSIONS} AND starts_with(application_name, $1)
       AND application_name <> current_setting('application_name')`,
    [namePrefix],
  );
}

/** A prepared transaction blocks as pid 0. When another user's transaction began may be hidden from us. */
const BLOCKER = `
  WITH blocking AS (SELECT unnest(pg_blocking_pids(pid)) AS pid ${OWN_SESSIONS} AND ${OF_THIS_RUN}),
       writing AS (SELECT pid FROM pg_locks
                   WHERE granted AND mode = 'RowExclusiveLock' AND relation IN (SELECT to_regclass(unnest($1::text[])))
                     AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))
  SELECT concat('session ', pid, ' (', concat_ws(', ', coalesce('user ' || usename, backend_type),
           'application ' || nullif(application_name, ''), 'from ' || host(client_addr),
           'in a transaction for ' || round(extract(epoch FROM clock_timestamp() - xact_start), 1) || ' s'), ')') AS who,
         xact_start AS since
  FROM pg_stat_activity
  WHERE NOT ${OF_THIS_RUN}
    AND (pid IN (TABLE blocking)
         OR pid IN (TABLE writing) AND coalesce(xact_start, now()) <= now() - $2 * interval '1 millisecond')
  UNION ALL
  SELECT 'the prepared transaction ' || quote_literal(gid), prepared FROM pg_prepared_xacts WHERE 0 IN (TABLE blocking)
  ORDER BY since LIMIT 1`;

export async function findBlocker(
  session: Session,
  tables: readonly TableName[],
  milliseconds: number,
): Promise<string | undefined> {
  return (await session.query<{ who: string }>(BLOCKER, [tables.map(qualified), milliseconds]))[0]?.who;
}
