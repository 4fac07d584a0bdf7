import { hashOf } from '../../../api/digest.ts';
import type { Table } from '../../table.ts';
import { GUARD_MESSAGE, type Guard, type Index, type NewColumn } from '../../wash.ts';
import { serverError } from '../errors.ts';
import type { Session } from '../session.ts';
import { fittedName, qualified, quoteName, quoteText } from '../sql.ts';

/** Sessions with this setting pass the guard. */
export const PASS_SETTING = 'ral_operator.pass_guard';

/**
 * One transaction. Its first lock holds up no query, and is awaited long enough for autovacuum to give way. The
 * application queues behind the second, so that is given up soon.
 */
function alter(session: Session, table: Table, statements: readonly string[]): Promise<void> {
  return session.run(`SET LOCAL lock_timeout = '3s'; LOCK ${qualified(table)} IN SHARE UPDATE EXCLUSIVE MODE;
                      SET LOCAL lock_timeout = '200ms'; ${statements.join('; ')}`);
}

function alterTable(session: Session, table: Table, actions: readonly string[]): Promise<void> {
  return alter(session, table, [`ALTER TABLE ${qualified(table)} ${actions.join(', ')}`]);
}

export function addColumns(session: Session, table: Table, columns: readonly NewColumn[]): Promise<void> {
  const add = ({ name, type = 'text COLLATE "C"' }: NewColumn): string =>
    `ADD IF NOT EXISTS ${quoteName(name)} ${type}`;
  return alterTable(session, table, columns.map(add));
}

export function dropColumns(session: Session, table: Table, columns: readonly string[]): Promise<void> {
  const drop = (name: string): string => `DROP IF EXISTS ${quoteName(name)}`;
  return alterTable(session, table, columns.map(drop));
}

/** A check that was validated under a weak lock spares SET NOT NULL its scan under a strong one. */
export async function setRequired(session: Session, table: Table, name: string, required: boolean): Promise<void> {
  const [column, check] = [quoteName(name), 'CONSTRAINT ral_operator_not_null'];
  if (!required) return alterTable(session, table, [`ALTER ${column} DROP NOT NULL`]);
  const add = `ADD ${check} CHECK (${column} IS NOT NULL) NOT VALID`;
  await alterTable(session, table, ['DROP CONSTRAINT IF EXISTS ral_operator_not_null', add]);
  await alterTable(session, table, [`VALIDATE ${check}`]);
  const steps = [`ALTER ${column} SET NOT NULL`, `DROP ${check}`];
  await alter(
    session,
    table,
    steps.map((step) => `ALTER TABLE ${qualified(table)} ${step}`),
  );
}

export function setDefault(session: Session, table: Table, column: string, text: string | undefined): Promise<void> {
  const action = text === undefined ? 'DROP DEFAULT' : `SET DEFAULT ${quoteText(text)}`;
  return alterTable(session, table, [`ALTER ${quoteName(column)} ${action}`]);
}

const REFUSE = `
  SELECT pg_advisory_xact_lock(hashtextextended('ral_operator', 0));
  CREATE OR REPLACE FUNCTION ral_operator.refuse_stale_write() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    RAISE ${quoteText(GUARD_MESSAGE)} USING ERRCODE = '25006',
      HINT = 'Write through a proxy that is up to date. To mend a row by hand, SET ${PASS_SETTING} = on.';
  END $$`;

function violation({ stamp, revision, written, hidden }: Guard, isUpdate: boolean): string {
  const has = (column: string): string => `NEW.${quoteName(column)} IS NOT NULL`;
  const differs = (column: string): string =>
    `NEW.${quoteName(column)}::text COLLATE "C" IS DISTINCT FROM OLD.${quoteName(column)}::text`;
  const changes = (column: string): string => (isUpdate ? differs(column) : has(column));
  const stamped = `${changes(stamp)} AND split_part(NEW.${quoteName(stamp)}, ':', 1)::bigint >= ${revision}`;
  const suspect = [
    `(${[...written, ...hidden].map(changes).join(' OR ')}) AND (${['false', ...written.map(has)].join(' OR ')})`,
    ...hidden.map((column) => `${changes(column)} AND ${has(column)}`),
  ];
  return `(${suspect.join(' OR ')}) AND (${stamped}) IS NOT TRUE`;
}

/** The whole test is in WHEN, so a good write calls no function. A BEFORE trigger would also lock every row twice. */
function createGuard(table: Table, name: string, guards: readonly Guard[], isUpdate: boolean): string {
  const columns = guards.flatMap(({ written, hidden }) => [...written, ...hidden]).map(quoteName);
  const violations = guards.map((guard) => violation(guard, isUpdate));
  return `CREATE TRIGGER ${name} AFTER ${isUpdate ? `UPDATE OF ${columns.join(', ')}` : 'INSERT'} ON ${qualified(table)}
          FOR EACH ROW WHEN (current_setting('${PASS_SETTING}', true) IS DISTINCT FROM 'on' AND (${violations.join(' OR ')}))
          EXECUTE FUNCTION ral_operator.refuse_stale_write()`;
}

export async function setGuards(session: Session, table: Table, guards: readonly Guard[]): Promise<void> {
  const prefix = `ral_operator_guard_${hashOf(guards).slice(0, 12)}`;
  const present = await session.query<{ name: string }>(
    `SELECT tgname AS name FROM pg_trigger WHERE tgrelid = to_regclass($1) AND tgname ~ '^ral_operator_guard_'`,
    [qualified(table)],
  );
  const statements = present.map(({ name }) => `DROP TRIGGER ${quoteName(name)} ON ${qualified(table)}`);
  if (present.some(({ name }) => name.startsWith(prefix))) return;
  if (guards.length > 0) {
    await session.run(REFUSE);
    statements.push(createGuard(table, `${prefix}_i`, guards, false), createGuard(table, `${prefix}_u`, guards, true));
  }
  if (statements.length > 0) await alter(session, table, statements);
}

const LEAVES = `
  SELECT nspname AS schema, relname AS table FROM pg_partition_tree(to_regclass($1))
  JOIN pg_class c ON c.oid = relid JOIN pg_namespace n ON n.oid = relnamespace WHERE isleaf AND level > 0`;

/** An index of a partitioned table cannot be built concurrently, but it takes over those of its partitions. */
export async function createIndex(session: Session, table: Table, index: Index): Promise<void> {
  const { name, unique, parts, notNull, nullsCollide, rest } = index;
  const list = parts.map((part) => ('column' in part ? quoteName(part.column) : part.sql));
  const nulls = nullsCollide ? ' NULLS NOT DISTINCT' : '';
  const body = `(${list.join(', ')})${nulls}${rest}${notNull.map((column) => ` WHERE ${quoteName(column)} IS NOT NULL`)}`;
  const create = `CREATE ${unique ? 'UNIQUE ' : ''}INDEX`;
  const leaves = await session.query<{ schema: string; table: string }>(LEAVES, [qualified(table)]);
  for (const leaf of leaves.length > 0 ? leaves : [table]) {
    const own = leaf === table ? name : fittedName(`${leaf.table}_${name}`);
    const drop = `DROP INDEX CONCURRENTLY IF EXISTS ${qualified({ schema: leaf.schema, table: own })}`;
    await session.run(drop);
    await session.run(`${create} CONCURRENTLY ${quoteName(own)} ON ${qualified(leaf)} ${body}`).catch(async (error) => {
      // What a failed build leaves behind may go on refusing rows.
      if (serverError(error)) await session.run(drop);
      throw error;
    });
  }
  if (leaves.length > 0) await alter(session, table, [`${create} ${quoteName(name)} ON ${qualified(table)} ${body}`]);
}

export function dropIndex(session: Session, table: Table, name: string): Promise<void> {
  return alter(session, table, [`DROP INDEX IF EXISTS ${qualified({ schema: table.schema, table: name })}`]);
}
