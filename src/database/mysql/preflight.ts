import { randomUUID } from 'node:crypto';
import { StalledError } from '../../api/errors.ts';
import type { Table, TableName } from '../table.ts';
import { cascades } from './catalog.ts';
import { tryReading, wrongFormat } from './change-log.ts';
import { ERRORS, failedWith } from './errors.ts';
import { isAtLeast, logEnd, logStatus, noBinlog } from './position.ts';
import type { Session } from './session.ts';
import { about, MAX_NAME_LENGTH, quoteText } from './sql.ts';
import { readTableText } from './table-text.ts';
import { preparedTransactions } from './xa.ts';

/** A problem, and whether it exists. */
type Requirement = readonly [isViolated: boolean, reason: string, message: string];

function unmet(requirements: readonly Requirement[]): StalledError[] {
  return requirements.flatMap(([isViolated, reason, message]) =>
    isViolated ? [new StalledError(reason, message)] : [],
  );
}

export async function versionProblems(session: Session): Promise<StalledError[]> {
  const message = `Storage unit ${session.unit} runs a server older than MySQL 8.0.33 or MariaDB 10.6. Upgrade it.`;
  return unmet([[!isAtLeast(session, '8.0.33', '10.6'), 'ServerTooOld', message]]);
}

/** Rights can come from roles and patterns, so the way to know of one is to use it. */
async function lacks(privilege: string, session: Session, use: () => Promise<unknown>): Promise<StalledError[]> {
  try {
    await use();
    return [];
  } catch (error) {
    // MySQL answers XA RECOVER without its privilege with a general error.
    if (!failedWith(error, ERRORS.xaFailure)) {
      if (!(error instanceof StalledError)) throw error;
      if (!['PermissionDenied', 'WrongPassword'].includes(error.reason)) return [error];
    }
    const message = `The user of storage unit ${session.unit} may not follow changes. Run GRANT ${privilege} ON *.* TO that user.`;
    return [new StalledError('PermissionDenied', message)];
  }
}

async function binlogProblems(session: Session): Promise<StalledError[]> {
  const { database } = session.endpoint.connection;
  const hidden = await lacks('REPLICATION CLIENT, REPLICATION SLAVE', session, () => logStatus(session));
  if (hidden.length > 0) return hidden;
  const { Binlog_Do_DB: only = '', Binlog_Ignore_DB: ignored = '' } = (await logStatus(session)) ?? {};
  const isFiltered = only ? !only.split(',').includes(database) : ignored.split(',').includes(database);
  const message = `The binlog of storage unit ${session.unit} leaves out the database ${database}. Remove binlog-do-db and binlog-ignore-db, and restart the server.`;
  return [
    ...unmet([[isFiltered, 'WrongBinlogSettings', message]]),
    ...(await lacks('REPLICATION SLAVE', session, async () => tryReading(session, await logEnd(session)))),
  ];
}

const VARIABLES = `
  SHOW GLOBAL VARIABLES WHERE Variable_name IN ('log_bin', 'binlog_format', 'log_slave_updates', 'log_replica_updates',
    'read_only', 'gtid_mode', 'binlog_order_commits', 'wsrep_on')`;

export async function sourceServerProblems(session: Session): Promise<StalledError[]> {
  const unit = `storage unit ${session.unit}`;
  const variables: Record<string, string> = Object.fromEntries(await session.arrays(VARIABLES));
  const logsReplicated = (variables.log_replica_updates ?? variables.log_slave_updates) === 'ON';
  const isReplicating = async (): Promise<boolean> =>
    variables.wsrep_on === 'ON' ||
    (await session.arrays('SHOW REPLICA STATUS').then(
      (rows) => rows.length > 0,
      () => variables.read_only !== 'OFF',
    ));
  return [
    ...(variables.log_bin === 'ON' ? await binlogProblems(session) : [noBinlog(session)]),
    ...(variables.binlog_format === 'ROW' ? [] : [wrongFormat(session)]),
    ...(await lacks('XA_RECOVER_ADMIN', session, () => preparedTransactions(session))),
    ...unmet([
      [
        !logsReplicated && (await isReplicating()),
        'WrongBinlogSettings',
        `The server of ${unit} is a replica that does not log what it replays. Point the unit at the primary, or set log_slave_updates.`,
      ],
      [
        variables.binlog_order_commits === 'OFF' && variables.gtid_mode !== 'ON',
        'WrongBinlogSettings',
        `The server of ${unit} commits out of order and has no GTIDs. Set binlog_order_commits = ON.`,
      ],
    ]),
  ];
}

/** What keeps the table's changes from being followed, now or at any later time. */
export async function sourceTableProblems(session: Session, table: Table): Promise<StalledError[]> {
  const name = `${table.table} in storage unit ${session.unit}`;
  const [[type, engine] = []] = await session.arrays(
    `SELECT table_type, engine FROM information_schema.tables WHERE ${about(table)}`,
  );
  if (type !== 'BASE TABLE') {
    return [
      new StalledError(
        'UnsupportedTable',
        `${name} is a view, a sequence or a system-versioned table. Name an ordinary table.`,
      ),
    ];
  }
  const cascading = (await readTableText(session, table)).foreignKeys.filter(cascades);
  return unmet([
    [
      engine !== 'InnoDB',
      'UnsupportedTable',
      `${name} is in ${engine}, which has no snapshots. Run ALTER TABLE ... ENGINE = InnoDB.`,
    ],
    [
      table.key.length === 0,
      'NoUsableKey',
      `${name} has no key that its changes are logged with. Add a primary key on columns that are not generated.`,
    ],
    [
      table.columns.some((column) => /^(time|datetime|timestamp)\b.*\/\*/.test(column.type)),
      'UnsupportedTable',
      `${name} keeps times in the format of before MySQL 5.6. Run ALTER TABLE ... FORCE.`,
    ],
    ...cascading.map(
      (key): Requirement => [
        true,
        'UnsupportedTable',
        `The foreign key ${key.name} changes rows of ${name} without a word in the binlog. Make it RESTRICT, or drop it.`,
      ],
    ),
  ]);
}

export function nameProblems({ table }: TableName): StalledError[] {
  const message = `The table name ${table} is longer than MySQL's ${MAX_NAME_LENGTH} characters. Shorten it.`;
  return unmet([[table.length > MAX_NAME_LENGTH, 'NameTooLong', message]]);
}

/** Host names cannot tell, and clones share their ids. A named lock is seen on one server only. */
export async function isSameDatabase(first: Session, second: Session): Promise<boolean> {
  const token = quoteText(randomUUID());
  const lock = `LEFT(SHA2(CONCAT(${token}, HEX(DATABASE())), 256), 64)`;
  await first.run(`DO GET_LOCK(${lock}, 0)`);
  const isSame = await second.holds(`IS_USED_LOCK(${lock})`);
  await first.run(`DO RELEASE_LOCK(${lock})`);
  return isSame;
}
