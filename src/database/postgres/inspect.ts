import type { Inspector, ReplicationState } from '../inspect.ts';
import type { TableName } from '../table.ts';
import { findTables } from './catalog.ts';
import { versionProblems } from './preflight.ts';
import { holdsRows } from './rows.ts';
import { Session } from './session.ts';

/** A table that the user may not read was never within reach. */
const READABLE_TABLES = `
  SELECT n.nspname AS schema, c.relname AS table
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND n.nspname !~ '^pg_'
    AND n.nspname NOT IN ('information_schema', 'ral_operator')
    AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
    AND (c.relpersistence = 'p' OR NOT pg_is_in_recovery())
  ORDER BY 1, 2`;

const REPLICATION_STATE = `
  SELECT standby, system_identifier || '/' || current_database(),
         CASE WHEN standby THEN pg_last_wal_replay_lsn() ELSE pg_current_wal_flush_lsn() END - '0/0',
         1000 * extract(epoch FROM CASE WHEN standby THEN pg_last_xact_replay_timestamp() ELSE clock_timestamp() END)
  FROM pg_control_system(), pg_is_in_recovery() AS standby`;

export const inspector: Inspector<Session> = {
  open: Session.open,
  versionProblems,
  serverVersion: (session) => session.value('SHOW server_version'),
  async tablesHoldingRows(session, tables): Promise<string[]> {
    const filled = new Set<string>();
    for (const name of await findTables(session, tables)) {
      if (await holdsRows(session, name)) filled.add(name.table);
    }
    return tables.filter((table) => filled.has(table));
  },
  async everyTableHoldingRows(session): Promise<string[]> {
    const filled: string[] = [];
    for (const name of await session.query<TableName>(READABLE_TABLES)) {
      if (await holdsRows(session, name)) filled.push(`${name.schema}.${name.table}`);
    }
    return filled;
  },
  async replicationState(session): Promise<ReplicationState> {
    const [standby, origin = '', position, time] = (await session.arrays(REPLICATION_STATE))[0] ?? [];
    return {
      isStandby: standby === 't',
      origin,
      position: BigInt(position ?? 0),
      time: time ? Number(time) : undefined,
    };
  },
};
