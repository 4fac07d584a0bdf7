import type { TableName } from '../table.ts';
import { PASS_SETTING } from './fence.ts';
import type { Session } from './session.ts';
import { qualified, USERS_TRIGGER } from './sql.ts';

/** The triggers and rules on these tables or their partitions, foreign keys included. */
const TRIGGERS = `
  WITH tables AS (SELECT coalesce(relid, root) AS oid
                  FROM (SELECT to_regclass(unnest($1::text[]))) AS t (root) LEFT JOIN pg_partition_tree(root) ON true)
  SELECT tgname AS name, tgenabled IN ('A', 'R') AS eager FROM pg_trigger
  WHERE tgrelid IN (TABLE tables) AND tgenabled <> 'D' AND (NOT tgisinternal OR tgconstrrelid <> 0)
    AND ${USERS_TRIGGER}
  UNION ALL
  SELECT rulename, ev_enabled IN ('A', 'R') FROM pg_rewrite WHERE ev_class IN (TABLE tables) AND ev_enabled <> 'D'`;

export async function findEagerTrigger(session: Session, table: TableName): Promise<string | undefined> {
  const sql = `SELECT name FROM (${TRIGGERS}) AS triggers WHERE eager`;
  return (await session.query<{ name: string }>(sql, [[qualified(table)]]))[0]?.name;
}

/** Acting as a replica takes a right, so it is asked for only where there are triggers. */
export function silenceTriggers(session: Session, tables: readonly TableName[]): Promise<void> {
  return session.run(
    `SELECT set_config('${PASS_SETTING}', 'on', true),
            CASE WHEN EXISTS (${TRIGGERS}) THEN set_config('session_replication_role', 'replica', true) END`,
    [tables.map(qualified)],
  );
}
