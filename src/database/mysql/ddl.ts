import type { BuildStage } from '../definition.ts';
import type { Table, TableName } from '../table.ts';
import { claimant } from './checkpoint.ts';
import { noteConflict } from './conflict.ts';
import { type Accessory, type Blueprint, type Definition, isSamePart } from './definition.ts';
import { forgetFences, tryFence } from './fence.ts';
import { readMark, removeMark, withMark } from './marks.ts';
import { holdsRows } from './rows.ts';
import type { Session } from './session.ts';
import { columnList, fittedName, HARMLESS, OWN_PREFIX, quoteName, quoteText, tableName } from './sql.ts';
import { type Part, readTableText } from './table-text.ts';
import { withTrialTable } from './trial-tables.ts';

const INTERIM_INDEX = `${OWN_PREFIX}interim`;

/** The names of constraints are unique in a database, so each shard's end in its table's name. */
function nameIn(target: TableName, { table }: Definition, name: string): string {
  return fittedName(target.table === table.table ? name : `${name}_${target.table}`);
}

function named(part: Accessory, definition: Definition, target: TableName): Accessory {
  return part.kind === 'CHECK' ? { ...part, name: nameIn(target, definition, part.name) } : part;
}

function clause({ kind, name, body }: Part): string {
  if (kind === 'PRIMARY KEY') return `${kind} ${body}`;
  return kind === 'CHECK' ? `CONSTRAINT ${quoteName(name)} ${kind} ${body}` : `${kind} ${quoteName(name)} ${body}`;
}

function removal({ kind, name }: Part): string {
  return `DROP ${kind === 'CHECK' ? 'CONSTRAINT' : 'KEY'} ${quoteName(name)}`;
}

function keyIndex<T extends Part>(parts: readonly T[], { key }: Table): T | undefined {
  return parts.find(({ distinctColumns }) => String(distinctColumns) === String(key.map(({ name }) => name)));
}

/** InnoDB keeps rows in the key's index, so adding that later would copy them all again. A counter needs an index too. */
function earlyAccessories({ accessories, table, text }: Definition): Accessory[] {
  const key = keyIndex(accessories, table);
  const counter = [key, ...accessories].find(
    (part) => text.autoIncrement && part?.columns[0] === text.autoIncrement.column,
  );
  return accessories.filter((part) => part.stage === 'beforeCopy' || part === key || part === counter);
}

function create(
  session: Session,
  definition: Definition,
  target: TableName,
  accessories: readonly Accessory[],
): Promise<void> {
  const { columns, others, options, comment, partitions } = definition.text;
  const items = [
    ...columns.map(({ text }) => text),
    ...others,
    ...accessories.map((part) => clause(named(part, definition, target))),
  ];
  return session.ddl(
    `CREATE TABLE ${tableName(target)} (${items.join(', ')}) ${options} COMMENT = ${quoteText(withMark(comment, 'made'))} ${partitions}`,
  );
}

/** DDL cannot be rolled back. The whole table is tried under another name, and a temporary one stands in for it. */
async function rehearseTable(
  session: Session,
  definition: Definition,
  target: TableName,
  isFenced: boolean,
): Promise<void> {
  await withTrialTable(
    session,
    (table) => create(session, definition, { ...target, table }, definition.accessories),
    (table) => (isFenced ? tryFence(session, { ...target, table }) : undefined),
  );
  const columns = definition.table.columns.map(({ name }) => `${quoteName(name)} int`);
  await session.run(
    `CREATE TEMPORARY TABLE ${tableName(target)} (${columns}, PRIMARY KEY (${columnList(definition.table.columns.slice(0, 1))})) ENGINE = InnoDB`,
  );
  session.undoing?.push(`DROP TEMPORARY TABLE ${tableName(target)}`);
}

export function createTable(session: Session, definition: Definition, target: TableName): Promise<void> {
  if (session.undoing) return rehearseTable(session, definition, target, false);
  return create(session, definition, target, earlyAccessories(definition));
}

export function createShard(session: Session, blueprint: Blueprint, target: TableName): Promise<void> {
  return session.undoing ? rehearseTable(session, blueprint, target, true) : createTable(session, blueprint, target);
}

export async function dropUnclaimed(session: Session, table: TableName): Promise<void> {
  const isUnclaimed = (await readMark(session, table)) === 'made' && (await claimant(session, table)) === undefined;
  if (isUnclaimed && !(await holdsRows(session, table))) await dropTables(session, [table]);
}

export function keepUnclaimed(session: Session, table: TableName): Promise<void> {
  return removeMark(session, table);
}

function alter(session: Session, table: TableName, clauses: readonly string[]): Promise<void> {
  return session.ddl(`${HARMLESS} ALTER TABLE ${tableName(table)} ${clauses.join(', ')}`);
}

/** All in one pass over the rows, but for the kinds of index that the servers build one at a time. */
export async function buildAccessories(
  session: Session,
  definition: Definition,
  target: TableName,
  stages: readonly BuildStage[],
): Promise<void> {
  if (session.undoing) return;
  const { accessories: existing } = await readTableText(session, target);
  const missing = definition.accessories
    .filter((part) => stages.includes(part.stage) && !existing.some((own) => isSamePart(own, part)))
    .map((part) => named(part, definition, target));
  const isSolitary = ({ kind }: Part): boolean => /^(FULLTEXT|SPATIAL|VECTOR)/.test(kind);
  for (const parts of [
    missing.filter((part) => !isSolitary(part)),
    ...missing.filter(isSolitary).map((part) => [part]),
  ]) {
    if (parts.length === 0) continue;
    const outdated = existing.filter((own) =>
      parts.some(({ name, kind }) => name === own.name && (kind === 'CHECK') === (own.kind === 'CHECK')),
    );
    await alter(session, target, [...outdated.map(removal), ...parts.map((part) => `ADD ${clause(part)}`)]).catch(
      (error: unknown) => noteConflict(error, session, target, parts),
    );
  }
}

/** The key's own index was there from the start, and has to make way. */
export async function setInterimIndex(session: Session, table: Table, wanted: boolean): Promise<void> {
  const { accessories } = await readTableText(session, table);
  const interim = accessories.find(({ name }) => name === INTERIM_INDEX);
  const key = keyIndex(accessories, table);
  if (interim && !wanted) await alter(session, table, [removal(interim)]);
  if (key && wanted) {
    const plain = `ADD ${clause({ ...key, kind: 'KEY', name: INTERIM_INDEX })}`;
    await alter(session, table, [removal(key), ...(interim ? [] : [plain])]);
  }
}

export async function furnish(
  session: Session,
  blueprint: Blueprint,
  target: TableName,
  companion: (logical: TableName) => TableName,
): Promise<void> {
  if (session.undoing) return;
  const existing = (await readTableText(session, target)).foreignKeys.map(({ name }) => name);
  const clauses = blueprint.foreignKeys.flatMap(({ name, before, referenced, after }) => {
    const own = nameIn(target, blueprint, name);
    return existing.includes(own)
      ? []
      : [`ADD CONSTRAINT ${quoteName(own)} FOREIGN KEY ${before}${tableName(companion(referenced))} ${after}`];
  });
  if (clauses.length > 0) await alter(session, target, clauses);
  // Without statistics, the first queries after the cut-over would be planned blind.
  await session.ddl(`ANALYZE TABLE ${tableName(target)}`);
}

export async function dropTables(session: Session, tables: readonly TableName[]): Promise<void> {
  await session.ddl(`DROP TABLE IF EXISTS ${tables.map(tableName)}`);
  await forgetFences(session, tables);
}
