// The triggers that write a BASE branch's undo records.

import { randomBytes } from 'node:crypto';
import type { Link } from '../links.ts';
import type { Asker, UndoTarget } from '../transactions/engine.ts';
import { CannotUndo, OBSTACLES, REFUSALS } from '../transactions/undo-errors.ts';
import { triggersOf } from './catalog.ts';
import { serverError } from './errors.ts';
import { HARMLESS, OWN_PREFIX, quoteName, quoteText, shortHash } from './sql.ts';
import { imageOf, reshaped } from './transaction-images.ts';
import { readTable, relativesOf, type Table } from './transaction-tables.ts';

const TRIGGER_PREFIX = `${OWN_PREFIX}undo_`;
const EVENTS = ['INSERT', 'UPDATE', 'DELETE'] as const;
const TOO_LARGE = 1301;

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
    DECLARE ral_key, ral_before, ral_after longblob;
    DECLARE CONTINUE HANDLER FOR ${TOO_LARGE} BEGIN END;
    IF ${refused} THEN ${refusal(event === 'DELETE' ? REFUSALS.delete : REFUSALS.update)}; END IF;
    SET ral_key = ${imageOf(key, was ? 'OLD' : 'NEW')};
    SET ral_before = ${was ? imageOf(columns, 'OLD') : 'NULL'};
    SET ral_after = ${becomes ? imageOf(columns, 'NEW') : 'NULL'};
    IF (ral_before IS NOT NULL) <> ${was} OR (ral_after IS NOT NULL) <> ${becomes} THEN
      ${refusal('a BASE transaction cannot undo a row of more than half of max_allowed_packet; use XA')};
    END IF;
    SET @ral_operator_change = @ral_operator_change + 1;
    INSERT INTO ral_operator_undo VALUES (@ral_operator_branch, @ral_operator_change, ${quoteText(name)}, '${layout}',
      ral_key, LEFT(SHA2(CONCAT('${shortHash(name)}', ral_key), 256), 32), ral_before, ral_after);
  END; END IF`;
}

async function triggersOn(link: Asker, table: string): Promise<string[]> {
  const rows = await link.run([triggersOf(table)]);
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

async function equipOne(link: Link, name: string): Promise<boolean> {
  const table = await readTable(link, name);
  if (!table) return false;
  if (!table.isPlain) throw new CannotUndo(OBSTACLES.notPlain);
  if (table.key.length === 0) throw new CannotUndo(OBSTACLES.keyless);
  const present = await triggersOn(link, name);
  if (present.some((trigger) => !trigger.startsWith(OWN_PREFIX))) throw new CannotUndo(OBSTACLES.triggers);
  await amend(link, table, present, (sql) => link.run(['SET lock_wait_timeout = 2', sql]));
  return true;
}

/** A transaction's own locks would keep the triggers out if it came to write a related table later. */
export async function equip(link: Link, { table: name }: UndoTarget): Promise<boolean> {
  if (!(await equipOne(link, name))) return false;
  for (const relative of await relativesOf(link, name)) {
    try {
      await equipOne(link, relative);
    } catch (error) {
      if (!(error instanceof CannotUndo || serverError(error))) throw error;
      await link.run(['UNLOCK TABLES']);
    }
  }
  return true;
}

type Lock = (sql: string) => Promise<unknown>;

async function amend(link: Asker, table: Table, present: readonly string[], lock: Lock): Promise<void> {
  if (amendments(table, present).length === 0) return;
  // No write may come between the old triggers and the new, and another node may be at the same work.
  await lock(`LOCK TABLES ${quoteName(table.name)} WRITE`);
  await link.run([...amendments(table, await triggersOn(link, table.name)), 'UNLOCK TABLES']);
}

/** The table, if it has our triggers. */
export async function equippedTable(
  link: Asker,
  name: string,
  without?: readonly string[],
): Promise<Table | undefined> {
  const isEquipped = (await triggersOn(link, name)).some((trigger) => trigger.startsWith(TRIGGER_PREFIX));
  return isEquipped ? readTable(link, name, without) : undefined;
}

/**
 * For a job that adds empty columns, or drops some: a trigger that still named those would fail every BASE write.
 * Gives the table as the triggers now see it.
 */
export async function renewTriggers(
  link: Asker,
  name: string,
  without: readonly string[],
  lock: Lock,
): Promise<Table | undefined> {
  const table = await equippedTable(link, name, without);
  if (table) await amend(link, table, await triggersOn(link, name), lock);
  return table;
}

/** After `renewTriggers`, for the records that the earlier ones wrote, which could else not be applied. */
export async function renewRecords(link: Asker, was: Table, is: Table): Promise<void> {
  const images = ['before_image', 'after_image'].map(
    (image) => `${image} = ${reshaped(image, was.columns, is.columns)}`,
  );
  await link.run([
    `UPDATE ral_operator_undo SET layout = '${is.layout}', ${images.join(', ')}
     WHERE relation = ${quoteText(is.name)} AND layout = '${was.layout}'`,
  ]);
}
