import { randomBytes } from 'node:crypto';
import type { Link } from '../links.ts';
import type { Asker, Restore, UndoLog, UndoTarget } from '../transactions/engine.ts';
import { CannotUndo, CONFLICTS, conflictAt, OBSTACLES, REFUSALS } from '../transactions/undo-errors.ts';
import { serverError } from './errors.ts';
import { columnList, HARMLESS, OWN_PREFIX, quoteName, quoteText, shortHash, textList } from './sql.ts';
import { type ImageColumn, imageOf, literalsOf, printedKey } from './transaction-images.ts';

const TRIGGER_PREFIX = `${OWN_PREFIX}undo_`;
const EVENTS = ['INSERT', 'UPDATE', 'DELETE'] as const;

interface Cascade {
  child: string;
  /** Its own columns, by those that they refer to. */
  columns: Map<string, string>;
  onDelete: boolean;
  onUpdate: boolean;
}

interface Table {
  name: string;
  isPlain: boolean;
  /** Without the generated ones, unless the key has them. */
  columns: (ImageColumn & { generated: boolean })[];
  key: ImageColumn[];
  cascades: Cascade[];
  /** A hash of the columns, by which an image is known to fit them. */
  layout: string;
}

async function readCascades(link: Asker, name: string): Promise<Cascade[]> {
  const rows = await link.run([
    `SELECT r.constraint_name, r.table_name, column_name, referenced_column_name, delete_rule, update_rule
     FROM information_schema.referential_constraints r JOIN information_schema.key_column_usage k
       ON (k.constraint_name, k.table_name) = (r.constraint_name, r.table_name)
     WHERE r.constraint_schema = DATABASE() AND k.table_schema = DATABASE() AND referenced_column_name IS NOT NULL
       AND r.referenced_table_name = ${quoteText(name)} ORDER BY 1, ordinal_position`,
  ]);
  const acts = (rule: string | null | undefined): boolean => rule !== 'RESTRICT' && rule !== 'NO ACTION';
  const cascades = new Map<string, Cascade>();
  for (const [constraint, child, column, referenced, onDelete, onUpdate] of rows) {
    const id = `${child}.${constraint}`;
    const made = { child: child ?? '', columns: new Map(), onDelete: acts(onDelete), onUpdate: acts(onUpdate) };
    const cascade = cascades.get(id) ?? made;
    cascade.columns.set(referenced ?? '', column ?? '');
    cascades.set(id, cascade);
  }
  return [...cascades.values()];
}

async function readTable(link: Asker, name: string, without: readonly string[] = []): Promise<Table | undefined> {
  const own = `table_schema = DATABASE() AND table_name = ${quoteText(name)}`;
  const [kind] = await link.run([`SELECT table_type, engine FROM information_schema.tables WHERE ${own}`]);
  if (!kind) return undefined;
  const rows = await link.run([
    `SELECT column_name, data_type, character_set_name, column_key = 'PRI', coalesce(generation_expression, '') <> ''
     FROM information_schema.columns WHERE ${own} ORDER BY ordinal_position`,
  ]);
  const columns = rows
    .map(([column, dataType, charset = null, inKey, generated]) => ({
      name: column ?? '',
      dataType: dataType ?? '',
      charset,
      inKey: inKey === '1',
      generated: generated === '1',
    }))
    .filter(({ name: column, inKey, generated }) => (inKey || !generated) && !without.includes(column));
  return {
    name,
    isPlain: kind[0] === 'BASE TABLE' && kind[1] === 'InnoDB',
    columns,
    key: columns.filter(({ inKey }) => inKey),
    cascades: await readCascades(link, name),
    layout: shortHash(JSON.stringify(columns), 16),
  };
}

function triggerBody({ name, columns, key, cascades, layout }: Table, event: (typeof EVENTS)[number]): string {
  const refusal = (message: string): string => `SIGNAL SQLSTATE '0A000' SET MESSAGE_TEXT = ${quoteText(message)}`;
  const followed = cascades.flatMap((cascade) => (cascade.onUpdate ? [...cascade.columns.keys()] : []));
  const fixed = columns.filter((column) => key.includes(column) || followed.includes(column.name));
  const refused = {
    INSERT: 'FALSE',
    UPDATE: `${imageOf(fixed, 'OLD')} <> ${imageOf(fixed, 'NEW')}`,
    DELETE: cascades.some(({ onDelete }) => onDelete) ? 'TRUE' : 'FALSE',
  }[event];
  const [was, becomes] = [event !== 'INSERT', event !== 'DELETE'];
  return `IF @ral_operator_branch IS NOT NULL THEN BEGIN
    DECLARE ral_zone varchar(64) DEFAULT @@session.time_zone;
    DECLARE ral_key, ral_before, ral_after longblob;
    IF ${refused} THEN ${refusal(event === 'DELETE' ? REFUSALS.delete : REFUSALS.update)}; END IF;
    SET SESSION time_zone = '+00:00';
    SET ral_key = ${imageOf(key, was ? 'OLD' : 'NEW')};
    SET ral_before = ${was ? imageOf(columns, 'OLD') : 'NULL'};
    SET ral_after = ${becomes ? imageOf(columns, 'NEW') : 'NULL'};
    SET SESSION time_zone = ral_zone;
    IF (ral_before IS NOT NULL) <> ${was} OR (ral_after IS NOT NULL) <> ${becomes} THEN
      ${refusal('a BASE transaction cannot undo a row of more than half of max_allowed_packet; use XA')};
    END IF;
    SET @ral_operator_change = @ral_operator_change + 1;
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, ${quoteText(name)}, '${layout}',
      ral_key, LEFT(SHA2(CONCAT('${shortHash(name)}', ral_key), 256), 32), ral_before, ral_after);
  END; END IF`;
}

async function triggersOn(link: Asker, table: string): Promise<string[]> {
  const rows = await link.run([
    `SELECT trigger_name FROM information_schema.triggers
     WHERE event_object_schema = DATABASE() AND event_object_table = ${quoteText(table)}`,
  ]);
  return rows.map(([name]) => name ?? '');
}

/** The DDL that leaves just the right triggers of ours. A trigger's name starts with a hash of its body. */
function amendments(table: Table, present: readonly string[]): string[] {
  const wanted = EVENTS.map((event) => {
    const body = triggerBody(table, event);
    return { event, body, start: `${TRIGGER_PREFIX}${shortHash(body, 16)}_` };
  });
  const stale = present.filter(
    (name) => name.startsWith(TRIGGER_PREFIX) && !wanted.some(({ start }) => name.startsWith(start)),
  );
  const missing = wanted.filter(({ start }) => !present.some((name) => name.startsWith(start)));
  return [
    ...stale.map((name) => `${HARMLESS} DROP TRIGGER ${quoteName(name)}`),
    // A table that was renamed keeps its triggers, and their names.
    ...missing.map(
      ({ event, body, start }) =>
        `${HARMLESS} CREATE TRIGGER ${start}${randomBytes(4).toString('hex')} AFTER ${event} ON ${quoteName(table.name)} FOR EACH ROW ${body}`,
    ),
  ];
}

async function equip(link: Link, { table: name }: UndoTarget): Promise<boolean> {
  const table = await readTable(link, name);
  if (!table) return false;
  if (!table.isPlain) throw new CannotUndo(OBSTACLES.notPlain);
  if (table.key.length === 0) throw new CannotUndo(OBSTACLES.keyless);
  const present = await triggersOn(link, name);
  if (present.some((trigger) => !trigger.startsWith(OWN_PREFIX))) throw new CannotUndo(OBSTACLES.triggers);
  await amend(link, table, present, (sql) => link.run(['SET lock_wait_timeout = 2', sql]));
  return true;
}

type Lock = (sql: string) => Promise<unknown>;

async function amend(link: Asker, table: Table, present: readonly string[], lock: Lock): Promise<void> {
  if (amendments(table, present).length === 0) return;
  // No write may come between the old triggers and the new, and another node may be at the same work.
  await lock(`LOCK TABLES ${quoteName(table.name)} WRITE`);
  await link.run([...amendments(table, await triggersOn(link, table.name)), 'UNLOCK TABLES']);
}

/** For columns that are about to be dropped: a trigger that still named them would fail every BASE write. */
export async function leaveOutOfImages(
  link: Asker,
  name: string,
  columns: readonly string[],
  lock: Lock,
): Promise<void> {
  const present = await triggersOn(link, name);
  const table = present.some((trigger) => trigger.startsWith(TRIGGER_PREFIX)) && (await readTable(link, name, columns));
  if (table) await amend(link, table, present, lock);
}

type Image = string | null | undefined;

async function restoreRow(link: Link, table: Table, before: Image, after: Image): Promise<string | undefined> {
  const name = quoteName(table.name);
  const stored = table.columns.filter(({ generated }) => !generated);
  const [was, is] = [before, after].map((image) => literalsOf(table.columns, image ?? ''));
  const isRow = table.key.map((column) => `${quoteName(column.name)} = ${is?.get(column.name)}`).join(' AND ');
  if (typeof after !== 'string') {
    const values = stored.map((column) => was?.get(column.name));
    return void (await link.run([`INSERT INTO ${name} (${columnList(stored)}) VALUES (${values.join(', ')})`]));
  }
  const [[present] = []] = await link.run([
    `SELECT ${imageOf(table.columns, name)} FROM ${name} WHERE ${isRow} FOR UPDATE`,
  ]);
  if (present !== after) return CONFLICTS.changed;
  if (typeof before === 'string') {
    const assignments = stored.map((column) => `${quoteName(column.name)} = ${was?.get(column.name)}`);
    return void (await link.run([`UPDATE ${name} SET ${assignments.join(', ')} WHERE ${isRow}`]));
  }
  const referrers = table.cascades
    .filter(({ onDelete }) => onDelete)
    .map(({ child, columns }) => {
      const matches = [...columns].map(([referenced, own]) => `${quoteName(own)} = ${is?.get(referenced) ?? 'NULL'}`);
      return `SELECT 1 FROM ${quoteName(child)} WHERE ${matches.join(' AND ')} LIMIT 1`;
    });
  if ((await link.run(referrers)).length > 0) return CONFLICTS.referenced;
  return void (await link.run([`DELETE FROM ${name} WHERE ${isRow}`]));
}

async function restorer(link: Link, id: string, relation: string): Promise<Restore> {
  const table = await readTable(link, relation);
  return async (change) => {
    const [[layout, key, before, after] = []] = await link.run([
      `SELECT layout, row_key, before_image, after_image FROM ral_operator_undo
       WHERE branch = '${id}' AND change_number = ${change}`,
    ]);
    const conflict = (cause: string | undefined): string | undefined =>
      cause && conflictAt(relation, printedKey(key ?? ''), cause);
    // A table that is not there may have been renamed.
    if (!table || table.layout !== layout) return conflict(CONFLICTS.redefined);
    return restoreRow(link, table, before, after).then(conflict, (error: unknown) => {
      if (!/^2[23]/.test(serverError(error)?.sqlState ?? '')) throw error;
      return conflict(CONFLICTS.constraint);
    });
  };
}

export const undoLog: UndoLog = {
  table: 'ral_operator_undo',
  readersBlockTriggers: true,
  equip,
  restorer,
  writingFunctions: `
    SELECT LOWER(routine_name) FROM information_schema.routines
    WHERE routine_schema = DATABASE() AND routine_type = 'FUNCTION' AND sql_data_access NOT IN ('NO SQL', 'READS SQL DATA')`,
  start: (id) => [`SET @ral_operator_branch = '${id}', @ral_operator_change = 0`],
  seal: (id) => [`SELECT 1 FROM DUAL WHERE NOT @ral_operator_branch <=> BINARY '${id}'`],
  stop: ['SET @ral_operator_branch = NULL'],
  // A scan of the whole table would wait for the records of other branches.
  forget: (id) => [`DELETE u FROM ral_operator_undo u FORCE INDEX (PRIMARY) WHERE u.branch = '${id}'`],
  beginRestoring: ['BEGIN'],
  concerns: (tables) => `relation IN (${textList(tables)})`,
};
