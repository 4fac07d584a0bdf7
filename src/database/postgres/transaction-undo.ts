import type { Link } from '../links.ts';
import type { Restore, UndoLog, UndoTarget } from '../transactions/engine.ts';
import { CannotUndo, CONFLICTS, conflictAt, OBSTACLES, REFUSALS } from '../transactions/undo-errors.ts';
import { serverError } from './errors.ts';
import { quoteName, quoteText } from './sql.ts';
import { AS_OURSELVES, DURABLY, layoutOf } from './transaction-decisions.ts';
import { PASS_SETTING } from './wash/ddl.ts';

/** An encryption job waits for a compensation, and its guard would refuse the older values. */
const PASS_GUARD = `SET LOCAL ${PASS_SETTING} = on`;
const TRIGGER = 'ral_operator_undo';

/** Names are as SQL spells them. */
interface Table {
  name: string;
  isPlain: boolean;
  hasTriggers: boolean;
  /** Those of our trigger, in hexadecimal. */
  triggerArguments: string | null;
  layout: string;
  /** The numbers of the columns that gave existing rows a value, if they were added later. */
  filled: string[];
  key: string[];
  stored: string[];
  updatable: string[];
  cascades: { child: string; columns: string[]; referenced: string[]; onDelete: boolean; onUpdate: boolean }[];
}

const namesOf = (owner: string, numbers: string): string =>
  `ARRAY(SELECT quote_ident(attname) FROM unnest(${numbers}) WITH ORDINALITY AS n (number, place)
         JOIN pg_attribute ON (attrelid, attnum) = (${owner}, number) ORDER BY place)`;

const columnsWhere = (condition: string): string =>
  `ARRAY(SELECT quote_ident(attname) FROM pg_attribute
         WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' AND ${condition} ORDER BY attnum)`;

const describe = (relation: string): string => `
  SELECT json_build_object(
    'name', format('%I.%I', nspname, relname),
    'isPlain', relkind = 'p' OR relkind = 'r' AND NOT relhassubclass,
    'hasTriggers', EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid) OR EXISTS (
      SELECT FROM pg_trigger WHERE (tgrelid = c.oid OR tgrelid IN (SELECT relid FROM pg_partition_tree(c.oid)))
        AND NOT tgisinternal AND tgenabled <> 'D' AND NOT starts_with(tgname, 'ral_operator_')),
    'triggerArguments', (SELECT encode(tgargs, 'hex') FROM pg_trigger
                         WHERE tgrelid = c.oid AND tgname = '${TRIGGER}' AND tgenabled = 'A'),
    'layout', ${layoutOf('c.oid')},
    'filled', ARRAY(SELECT attnum::text FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = c.oid
                    AND (atthasdef OR atthasmissing OR attidentity <> '' OR typdefault IS NOT NULL)),
    'key', ${namesOf('c.oid', `(SELECT conkey FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p')`)},
    'stored', ${columnsWhere('true')},
    'updatable', ${columnsWhere(`attidentity <> 'a'`)},
    'cascades', ARRAY(
      SELECT json_build_object('child', conrelid::regclass::text, 'columns', ${namesOf('conrelid', 'conkey')},
        'referenced', ${namesOf('confrelid', 'confkey')},
        'onDelete', confdeltype IN ('c', 'n', 'd'), 'onUpdate', confupdtype IN ('c', 'n', 'd'))
      FROM pg_constraint WHERE confrelid = c.oid ORDER BY conname))
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = ${relation}`;

async function readTable(link: Link, relation: string, before: readonly string[] = []): Promise<Table | undefined> {
  const [json] = (await link.run([...before, describe(relation)])).flat();
  return json ? JSON.parse(json) : undefined;
}

/** The query for a row's key, that for the columns that must not change, and the errors for a DELETE and such a change. */
function argumentsFor({ key, cascades }: Table): string[] {
  const query = (columns: string[]): string => `SELECT ROW(${columns.map((name) => `($1).${name}`).join(', ')})::text`;
  const fixed = new Set([...key, ...cascades.flatMap(({ onUpdate, referenced }) => (onUpdate ? referenced : []))]);
  const onDelete = cascades.some((cascade) => cascade.onDelete) ? REFUSALS.delete : '';
  return [query(key), query([...fixed]), onDelete, REFUSALS.update];
}

async function equip(link: Link, { table: name, schema, searchPath, role }: UndoTarget): Promise<boolean> {
  const spelled = [...(schema === undefined ? [] : [schema]), name].map(quoteName).join('.');
  const asClient = Object.entries({ search_path: searchPath, role }).flatMap(([setting, value]) =>
    value === undefined ? [] : [`SELECT FROM set_config('${setting}', ${quoteText(value)}, true)`],
  );
  const table = await readTable(link, `to_regclass(${quoteText(spelled)})`, asClient);
  if (!table) return false;
  if (!table.isPlain) throw new CannotUndo(OBSTACLES.notPlain);
  if (table.key.length === 0) throw new CannotUndo(OBSTACLES.keyless);
  if (table.hasTriggers) throw new CannotUndo(OBSTACLES.triggers);
  const wanted = argumentsFor(table);
  if (table.triggerArguments === Buffer.from(`${wanted.join('\0')}\0`).toString('hex')) return true;
  await link.run([
    `SET LOCAL lock_timeout = '2s'`,
    `CREATE OR REPLACE TRIGGER ${TRIGGER} AFTER INSERT OR UPDATE OR DELETE ON ${table.name} FOR EACH ROW
     WHEN (pg_catalog.current_setting('ral.branch', true) <> '')
     EXECUTE FUNCTION ral_operator.capture(${wanted.map(quoteText).join(', ')})`,
    `ALTER TABLE ${table.name} ENABLE ALWAYS TRIGGER ${TRIGGER}`,
  ]);
  return true;
}

async function restoreRow(link: Link, table: Table, record: string): Promise<string | undefined> {
  const { name, key, stored, updatable, cascades } = table;
  const [[existed, exists] = []] = await link.run([
    `SELECT before_image IS NOT NULL, after_image IS NOT NULL ${record}`,
  ]);
  const image = (which: string): string => `(SELECT ${which}_image ${record})`;
  const values = (which: string, columns: string[]): string =>
    `SELECT ${columns.join(', ')} FROM unnest(ARRAY[${image(which)}::${name}]) AS ral_image`;
  const isRow = `(${key.join(', ')}) = (${values('after', key)})`;
  const row = `ROW(ral_row.*)::text`;
  if (exists === 't') {
    const [[isIntact] = []] = await link.run([
      `SELECT ${row} = ${image('after')} FROM ${name} ral_row WHERE ${isRow} FOR UPDATE`,
    ]);
    if (isIntact !== 't') return CONFLICTS.changed;
  }
  if (existed !== 't') {
    const referrers = cascades
      .filter(({ onDelete }) => onDelete)
      .map(
        ({ child, columns, referenced }) =>
          `SELECT FROM ${child} WHERE (${columns.join(', ')}) = (${values('after', referenced)}) LIMIT 1`,
      );
    if (referrers.length > 0 && (await link.run(referrers)).length > 0) return CONFLICTS.referenced;
    return void (await link.run([`DELETE FROM ${name} WHERE ${isRow}`]));
  }
  const change =
    exists === 't'
      ? `UPDATE ${name} ral_row SET (${updatable.join(', ')}) = (${values('before', updatable)}) WHERE ${isRow}`
      : `INSERT INTO ${name} AS ral_row (${stored.join(', ')}) OVERRIDING SYSTEM VALUE ${values('before', stored)}`;
  const [[isRestored] = []] = await link.run([`${change} RETURNING ${row} = ${image('before')}`]);
  return isRestored === 't' ? undefined : CONFLICTS.redefined;
}

/** One field of a row as text. A quote within quotes is doubled. */
const FIELD = /(?<=^\(|,)(?:(?:"[^"]*")+|[^,)]*)/g;

/** Fits a record to columns that have since been dropped, or added empty. False after any other change. */
async function reshape(link: Link, table: Table, layout: string, record: string): Promise<boolean> {
  const [was, is] = [layout.split(','), table.layout.split(',')];
  const numberOf = (column: string): string => column.slice(0, column.indexOf(':'));
  const taken = [...was.map(numberOf), ...table.filled];
  if (is.some((column) => !was.includes(column) && taken.includes(numberOf(column)))) return false;
  const [images = []] = await link.run([`SELECT before_image, after_image FROM ral_operator.undo ${record}`]);
  const rows = images.map((image) => image?.match(FIELD));
  if (rows.some((fields) => fields && fields.length !== was.length)) return false;
  const literals = rows.map((fields) =>
    fields ? quoteText(`(${is.map((column) => fields[was.indexOf(column)] ?? '')})`) : 'NULL',
  );
  await link.run([
    `UPDATE ral_operator.undo SET (layout, before_image, after_image) = ('${table.layout}', ${literals}) ${record}`,
  ]);
  return true;
}

async function restorer(link: Link, id: string, relation: string): Promise<Restore> {
  const table = await readTable(link, `${quoteText(relation)}::regclass`);
  return async (change) => {
    // The rows went with their table.
    if (!table) return undefined;
    const record = `WHERE branch = '${id}' AND change_number = ${change}`;
    const [[key, layout] = []] = await link.run([
      'RELEASE change; SAVEPOINT change',
      `SELECT row_key, layout FROM ral_operator.undo ${record}`,
    ]);
    if (layout !== table.layout && !(await reshape(link, table, layout ?? '', record)))
      return conflictAt(table.name, key ?? '', CONFLICTS.redefined);
    const cause = await restoreRow(link, table, `FROM ral_operator.undo ${record}`).catch(async (error: unknown) => {
      const kind = serverError(error)?.code?.slice(0, 2);
      if (kind !== '22' && kind !== '23') throw error;
      await link.run(['ROLLBACK TO change']);
      return kind === '22' ? CONFLICTS.redefined : CONFLICTS.constraint;
    });
    return cause ? conflictAt(table.name, key ?? '', cause) : undefined;
  };
}

export const undoLog: UndoLog = {
  table: 'ral_operator.undo',
  readersBlockTriggers: false,
  equip,
  restorer,
  writingFunctions: `
    SELECT DISTINCT proname FROM pg_proc p JOIN pg_language l ON l.oid = prolang
    WHERE p.oid >= 16384 AND provolatile = 'v' AND lanname NOT IN ('c', 'internal') AND prorettype <> 'trigger'::regtype`,
  start: (id) => [`SET LOCAL ral.branch = '${id}'`],
  seal: (id) => [
    'SET CONSTRAINTS ALL IMMEDIATE',
    ...AS_OURSELVES,
    DURABLY,
    `SELECT 1 WHERE pg_catalog.current_setting('ral.branch') <> '${id}'`,
  ],
  stop: [],
  forget: (id) => [...AS_OURSELVES, DURABLY, `DELETE FROM ral_operator.undo WHERE branch = '${id}'`],
  beginRestoring: [
    'BEGIN',
    `SET LOCAL lock_timeout = '5s'`,
    'SET CONSTRAINTS ALL DEFERRED',
    DURABLY,
    PASS_GUARD,
    'SAVEPOINT change',
  ],
  concerns: (tables) =>
    `coalesce(pg_catalog.pg_partition_root(relation), relation) IN (
       SELECT oid FROM pg_catalog.pg_class WHERE relname IN (${tables.map(quoteText).join(', ')}))`,
};
