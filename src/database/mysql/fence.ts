// Creating a trigger waits for readers and commits by itself. So the triggers are made once, when a job begins, and
// each write reads its table's state under a share lock. Changing the state then waits for writers alone.
import { randomBytes } from 'node:crypto';
import { FENCE_MESSAGES, FENCE_NAME, type Fence } from '../fence.ts';
import type { TableName } from '../table.ts';
import { findTables, readTriggers } from './catalog.ts';
import { type Patience, slipIn, stayedBusy } from './live-ddl.ts';
import { installTable, tableExists } from './own-tables.ts';
import type { Session } from './session.ts';
import { HARMLESS, quoteName, quoteText, tableName, textList } from './sql.ts';
import { requirePreparedEnded } from './xa.ts';

const EVENTS = ['insert', 'update', 'delete'];
const PATIENCE: Patience = { gapMs: 1000, pausesMs: [0, 100, 300, 1000], turnMs: 100 };

const among = (tables: readonly TableName[]): string => `table_name IN (${textList(tables.map(({ table }) => table))})`;

/** 1290 is what a read-only server says. */
function trigger(table: TableName, event: string): string {
  const refuse = (state: keyof typeof FENCE_MESSAGES): string =>
    `IF fence = '${state}' THEN SIGNAL SQLSTATE '25006' SET MYSQL_ERRNO = 1290, MESSAGE_TEXT = '${FENCE_MESSAGES[state]}'; END IF;`;
  return `${HARMLESS} CREATE TRIGGER ${FENCE_NAME}_${event}_${randomBytes(6).toString('hex')}
    BEFORE ${event} ON ${tableName(table)} FOR EACH ROW
    IF @ral_operator_job IS NULL THEN BEGIN
      DECLARE fence varbinary(16);
      SELECT state INTO fence FROM ral_operator_fences WHERE ${among([table])} LOCK IN SHARE MODE;
      ${refuse('standby')}
      ${refuse('stopped')}
    END; END IF`;
}

/** By table. */
export async function readFenceTriggers(session: Session, tables: readonly TableName[]): Promise<string[][]> {
  return (await readTriggers(session, tables)).map((names) => names.filter((name) => name.startsWith(FENCE_NAME)));
}

const lacking = (triggers: readonly string[] = []): string[] =>
  EVENTS.filter((event) => !triggers.some((name) => name.startsWith(`${FENCE_NAME}_${event}`)));

/** False if the table stayed busy. */
async function changeTrigger(session: Session, ddl: string): Promise<boolean> {
  try {
    await slipIn(session, ddl, PATIENCE);
    return true;
  } catch (error) {
    if (stayedBusy(error)) return false;
    throw error;
  }
}

/** Returns the tables that had a whole fence already. The others get one in this state. */
async function install(session: Session, tables: readonly TableName[], fence: Fence): Promise<TableName[]> {
  const found = await readFenceTriggers(session, tables);
  for (const [at, table] of tables.entries()) {
    const events = lacking(found[at]);
    if (events.length === 0) continue;
    await installTable(
      session,
      'ral_operator_fences (table_name varbinary(255) PRIMARY KEY, state varbinary(16) NOT NULL)',
    );
    await session.run(
      `INSERT INTO ral_operator_fences VALUES (${quoteText(table.table)}, '${fence}') ON DUPLICATE KEY UPDATE state = '${fence}'`,
    );
    for (const event of events) {
      if (await changeTrigger(session, trigger(table, event))) continue;
      throw new Error(
        `A long transaction or query on ${table.table} in storage unit ${session.unit} keeps the job from adding its triggers.`,
      );
    }
  }
  return tables.filter((_, at) => lacking(found[at]).length === 0);
}

export async function prepareFence(session: Session, tables: readonly TableName[]): Promise<void> {
  await install(session, tables, 'open');
}

/** Shows that triggers may be created. */
export function tryFence(session: Session, table: TableName): Promise<void> {
  return session.ddl(trigger(table, 'insert'));
}

export async function readFences(session: Session, tables: readonly TableName[]): Promise<(Fence | undefined)[]> {
  const present = new Set(
    (
      await findTables(
        session,
        tables.map(({ table }) => table),
      )
    ).map(({ table }) => table),
  );
  const triggers = await readFenceTriggers(session, tables);
  const rows =
    triggers.flat().length > 0
      ? await session.arrays(`SELECT table_name, state FROM ral_operator_fences WHERE ${among(tables)}`)
      : [];
  return tables.map(({ table }, at) => {
    const state = lacking(triggers[at]).length === 0 ? rows.find(([name]) => name === table)?.[1] : undefined;
    return present.has(table) ? ((state ?? 'open') as Fence) : undefined;
  });
}

export async function reserveFence(
  session: Session,
  tables: readonly TableName[],
  milliseconds: number,
): Promise<void> {
  await prepareFence(session, tables);
  await session.run(`SET innodb_lock_wait_timeout = ${Math.ceil(milliseconds / 1000)}`);
}

export async function setFence(session: Session, tables: readonly TableName[], fence: Fence): Promise<void> {
  const fenced = await install(session, tables, fence);
  if (fenced.length === 0) return;
  const rows = fenced.map(({ table }) => `(${quoteText(table)}, '${fence}')`).sort();
  await session.run(`INSERT INTO ral_operator_fences VALUES ${rows} ON DUPLICATE KEY UPDATE state = '${fence}'`);
  // A transaction gives up its share locks when it is prepared.
  if (fence !== 'open') await requirePreparedEnded(session);
}

export async function forgetFences(session: Session, tables: readonly TableName[]): Promise<void> {
  if (await tableExists(session, 'ral_operator_fences'))
    await session.run(`DELETE FROM ral_operator_fences WHERE ${among(tables)}`);
}

export async function removeFence(session: Session, table: TableName): Promise<boolean> {
  for (const name of (await readFenceTriggers(session, [table])).flat()) {
    if (!(await changeTrigger(session, `${HARMLESS} DROP TRIGGER IF EXISTS ${quoteName(name)}`))) return false;
  }
  await forgetFences(session, [table]);
  return true;
}
