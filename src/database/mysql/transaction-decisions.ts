import type { Decisions, Verdict, Xa } from '../transactions/engine.ts';
import { parseBranchId, placeOf } from '../transactions/ids.ts';
import { ERRORS, failedWith } from './errors.ts';
import { HARMLESS } from './sql.ts';

const UNKNOWN_XID = 1397;
/** MariaDB's answer for a recovered branch that changed nothing. It is gone all the same. */
const ROLLED_BACK = 1402;
const NO_RIGHT_TO_RECOVER = [1227, 1401];

/** The last one says that all are there. */
const TABLES = [
  'ral_operator_decisions (id varbinary(64) PRIMARY KEY, type varbinary(8) NOT NULL, sites mediumblob NOT NULL)',
  `ral_operator_undo (branch varbinary(64), change_number bigint, relation varbinary(256) NOT NULL,
     layout varbinary(16) NOT NULL, row_key blob NOT NULL, row_lock varbinary(32) NOT NULL,
     before_image longblob, after_image longblob, PRIMARY KEY (branch, change_number), KEY (row_lock))`,
  `ral_operator_decider (id int PRIMARY KEY, format int NOT NULL, mark varbinary(64) NOT NULL,
     compensations bigint NOT NULL)`,
];

export const decisions: Decisions = {
  table: 'ral_operator_decisions',
  markTable: 'ral_operator_decider',

  read: async (link) => {
    const rows = await link.run(['SELECT format, mark FROM ral_operator_decider']).catch((error: unknown) => {
      if (!failedWith(error, ERRORS.noSuchTable)) throw error;
      return [];
    });
    return rows.map(([format, mark]) => ({ format: Number(format), mark: mark ?? '' }))[0];
  },

  install: async (link, format, mark) => {
    await link.run([
      ...TABLES.map((table) => `${HARMLESS} CREATE TABLE IF NOT EXISTS ${table} ENGINE = InnoDB ROW_FORMAT = DYNAMIC`),
      `INSERT INTO ral_operator_decider VALUES (1, ${format}, '${mark}', 0) ON DUPLICATE KEY UPDATE id = id`,
    ]);
  },

  record: (insert) => [insert],

  probe: async (link, insert) => {
    const verdict = await link.run(['SET innodb_lock_wait_timeout = 1', 'BEGIN', insert]).then(
      (): Verdict => 'aborted',
      (error: unknown): Verdict => {
        if (!failedWith(error, ERRORS.duplicateEntry, ERRORS.lockWaitTimeout, ERRORS.deadlock)) throw error;
        return failedWith(error, ERRORS.duplicateEntry) ? 'committed' : 'undecided';
      },
    );
    await link.run(['ROLLBACK', 'SET innodb_lock_wait_timeout = 5']);
    return verdict;
  },
};

export const xa: Xa = {
  bracket: {
    start: (id) => [`XA START '${id}'`],
    commit: (id) => [`XA END '${id}'`, `XA COMMIT '${id}' ONE PHASE`],
    rollBack: (id) => [`XA END '${id}'`, `XA ROLLBACK '${id}'`],
  },
  requireWritable: 'DELETE FROM ral_operator_decisions WHERE FALSE',
  prepare: (id) => [`XA END '${id}'`, `XA PREPARE '${id}'`],
  finish: (id, commits) => [`XA ${commits ? 'COMMIT' : 'ROLLBACK'} '${id}'`],

  settle: (link, id, commits) =>
    link.run(xa.finish(id, commits)).then(
      () => true,
      (error: unknown) => {
        if (!failedWith(error, UNKNOWN_XID, ROLLED_BACK)) throw error;
        return failedWith(error, ROLLED_BACK);
      },
    ),

  list: (link) =>
    link.run(['XA RECOVER']).then(
      (rows) => rows.map(([, , , id]) => id ?? ''),
      (error: unknown) => {
        if (!failedWith(error, ...NO_RIGHT_TO_RECOVER)) throw error;
        return undefined;
      },
    ),

  // The server does not say which tables a branch wrote, and its id says only which database.
  listOn: async (link, endpoint) =>
    ((await xa.list(link)) ?? []).filter((id) => parseBranchId(id)?.site.startsWith(placeOf(endpoint))),

  obstacle: async (link) => {
    const [[version] = []] = await link.run(['SELECT VERSION()']);
    if (/^10\.[0-4]\..*mariadb/i.test(version ?? ''))
      return `its version is ${version}, which drops a prepared transaction with its connection. Upgrade to 10.5`;
    return (await xa.list(link)) ? undefined : 'its user may not run XA RECOVER. Grant XA_RECOVER_ADMIN';
  },
};
