import { randomInt } from 'node:crypto';
import { StalledError } from '../../api/errors.ts';
import { describeTable, type Table, type TableName } from '../table.ts';
import { partitionTree } from './catalog.ts';
import type { Session } from './session.ts';
import { MAX_NAME_BYTES, qualified } from './sql.ts';

/** A problem, and the condition in SQL under which it exists. */
type Requirement = readonly [violated: string, reason: string, message: string];

async function unmet(
  session: Session,
  requirements: readonly Requirement[],
  from = '',
  parameters: string[] = [],
): Promise<StalledError[]> {
  const problems: StalledError[] = [];
  for (const [violated, reason, message] of requirements) {
    if (await session.holds(`SELECT ${violated} ${from}`, parameters)) problems.push(new StalledError(reason, message));
  }
  return problems;
}

export function versionProblems(session: Session): Promise<StalledError[]> {
  return unmet(session, [
    [
      `current_setting('server_version_num')::int < 140000`,
      'ServerTooOld',
      `Storage unit ${session.unit} runs a PostgreSQL older than 14. Upgrade it.`,
    ],
  ]);
}

export function sourceServerProblems(session: Session): Promise<StalledError[]> {
  const unit = `storage unit ${session.unit}`;
  return unmet(session, [
    [
      `current_setting('wal_level') <> 'logical'`,
      'WrongWalLevel',
      `The wal_level of ${unit} is not logical. Run ALTER SYSTEM SET wal_level = logical and restart the server.`,
    ],
    ['pg_is_in_recovery()', 'ReadOnlyServer', `The server of ${unit} is a standby. Point the unit at the primary.`],
    [
      `(SELECT count(*) FROM pg_replication_slots) >= current_setting('max_replication_slots')::int`,
      'NoFreeSlot',
      `There is no free replication slot on ${unit}. Drop an unused one, or raise max_replication_slots.`,
    ],
    [
      `(SELECT count(*) FROM pg_stat_replication) >= current_setting('max_wal_senders')::int`,
      'NoFreeSlot',
      `There is no free WAL sender on ${unit}. Wait for another job to end, or raise max_wal_senders.`,
    ],
    [
      `NOT EXISTS (SELECT FROM pg_roles WHERE (rolname = current_user AND (rolsuper OR rolreplication))
                                           OR (rolname = 'rds_replication' AND pg_has_role(oid, 'USAGE')))`,
      'PermissionDenied',
      `The user of ${unit} may not read the change log. Run ALTER ROLE ... REPLICATION.`,
    ],
    [
      `NOT has_database_privilege(current_database(), 'CREATE')`,
      'PermissionDenied',
      `The user of ${unit} may not create a publication. Run GRANT CREATE ON DATABASE ... TO that user.`,
    ],
  ]);
}

export async function sourceTableProblems(session: Session, table: Table): Promise<StalledError[]> {
  const name = `${describeTable(table)} in storage unit ${session.unit}`;
  const requirements: Requirement[] = [
    [
      `bool_or(relkind NOT IN ('r', 'p') OR relpersistence <> 'p')`,
      'UnsupportedTable',
      `${name} is not an ordinary logged table, or has a partition that is not. ` +
        'Name a table, and run ALTER TABLE ... SET LOGGED on an unlogged one.',
    ],
    [
      `bool_or(link <> '' AND NOT relispartition)`,
      'UnsupportedTable',
      `${name} has child tables by inheritance, whose keys may repeat. Detach them, and migrate each by itself.`,
    ],
    [
      `bool_or(link <> '' AND relkind = 'r' AND relreplident NOT IN ('d', 'f'))`,
      'NoUsableKey',
      `A partition of ${name} does not log its primary key. Run ALTER TABLE ... REPLICA IDENTITY DEFAULT on it.`,
    ],
    [
      `bool_or(relreplident = 'f') AND current_setting('server_version_num')::int >= 180000
         AND ${table.columns.some((column) => column.generated)}`,
      'NoUsableKey',
      `${name} has generated columns and REPLICA IDENTITY FULL, so publishing it would make its updates fail. ` +
        'Run ALTER TABLE ... REPLICA IDENTITY DEFAULT.',
    ],
    [
      `bool_or(link = '' AND NOT pg_has_role(relowner, 'USAGE'))`,
      'PermissionDenied',
      `Only the owner of ${name} may publish its changes. Grant the owner's role to the user of the unit.`,
    ],
    [
      `bool_or(link = '' AND row_security_active(oid))`,
      'PermissionDenied',
      `Row security may hide rows of ${name}. Run ALTER ROLE ... BYPASSRLS for the user of the unit.`,
    ],
    [
      `bool_or(link = '' AND relkind IN ('r', 'p')) AND ${table.key.length === 0}`,
      'NoUsableKey',
      `${name} has no key that its changes are logged with. Add a primary key that is not deferrable or generated, ` +
        'with REPLICA IDENTITY DEFAULT; or name a unique index on NOT NULL columns in REPLICA IDENTITY USING INDEX.',
    ],
  ];
  const from = `FROM (${partitionTree('to_regclass($1)')} TABLE tree) AS tree JOIN pg_class USING (oid)`;
  return unmet(session, requirements, from, [qualified(table)]);
}

export function nameProblems(name: TableName): StalledError[] {
  if (Buffer.byteLength(name.table) <= MAX_NAME_BYTES) return [];
  const message = `The table name ${name.table} is longer than PostgreSQL's ${MAX_NAME_BYTES} bytes. Shorten it.`;
  return [new StalledError('NameTooLong', message)];
}

/** Host names cannot tell, and clones share their system identifier. An advisory lock is seen in one database only. */
export function isSameDatabase(first: Session, second: Session): Promise<boolean> {
  const lock = randomInt(2 ** 47);
  return first.rehearse(async () => {
    await first.run('SELECT pg_advisory_xact_lock($1)', [lock]);
    return second.holds('NOT pg_try_advisory_xact_lock($1)', [lock]);
  });
}

export function hasIndexOn(session: Session, table: Table): Promise<boolean> {
  return session.holds(
    `EXISTS (SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
             WHERE indrelid = $1::regclass AND indisvalid AND indpred IS NULL AND attname = ANY ($2::name[]))`,
    [qualified(table), table.key.map((column) => column.name)],
  );
}
