import type * as common from '../definition.ts';
import { type BuildStage, type ForeignKey, type Kin, logicalName } from '../definition.ts';
import type { Table } from '../table.ts';
import { readUserTriggers } from './catalog.ts';
import type { Session } from './session.ts';
import { quoteName, quoteText, shortHash } from './sql.ts';
import { type Part, readTableText, readTableTexts, type TableText } from './table-text.ts';
import { tokenize, unquoted } from './tokens.ts';

export interface Accessory extends Part, common.Accessory {}

export interface Definition extends common.Definition {
  text: TableText;
  accessories: Accessory[];
}

/** A foreign key's body, around the name of the table that it points to. */
export interface Reference extends ForeignKey {
  before: string;
  after: string;
}

export interface Blueprint extends Definition, Omit<common.Blueprint, 'accessories'> {
  foreignKeys: Reference[];
}

function stageOf({ kind, body, distinctColumns }: Part, table: Table): BuildStage {
  if (kind === 'CHECK') return 'beforeCopy';
  const holdsKey = !/^\(.*\(/s.test(body) && table.key.every(({ name }) => distinctColumns?.includes(name));
  return !distinctColumns || holdsKey || kind === 'PRIMARY KEY' ? 'afterCopy' : 'afterCatchUp';
}

/** The servers print definitions in a character set that has no emoji. */
function illegible({ columns }: Table, text: TableText): string[] {
  const hasQuestionMark = (definition: string): boolean =>
    tokenize(definition).some(
      (token, at, all) => token.text.startsWith("'") && token.text.includes('?') && all[at - 1]?.text !== 'COMMENT',
    );
  return text.columns
    .filter(
      ({ name, text: own }) =>
        hasQuestionMark(own) && columns.some((one) => one.name === name && one.collation?.startsWith('utf8mb4')),
    )
    .map(({ name }) => `emoji that a ? may stand for in the definition of the column ${name}`);
}

export async function readDefinition(session: Session, table: Table): Promise<Definition> {
  const text = await readTableText(session, table);
  const [triggers = []] = await readUserTriggers(session, [table]);
  return {
    table,
    text,
    accessories: text.accessories.map((part) => ({ ...part, stage: stageOf(part, table) })),
    omitted: [
      ...text.foreignKeys.map(({ name }) => `foreign key ${name}`),
      ...triggers.map((name) => `trigger ${name}`),
      ...illegible(table, text),
    ],
  };
}

/** MySQL prints a character set or not, by how the column was declared. Types and collations are compared apart. */
function gist(sql: string): string {
  return sql.replace(
    /'(?:[^'\\]|\\.|'')*'|`[^`]*`|( (?:CHARACTER SET|COLLATE) \w+|\b_[a-z\d]+(?='))/gs,
    (text, noise) => (noise ? '' : text),
  );
}

const describePart = ({ kind, body }: Part): string => `${kind} ${gist(body)}`;

export function isSamePart(a: Part, b: Part): boolean {
  return describePart(a) === describePart(b);
}

export function describeDrift(source: Definition, built: Definition): string[] {
  const columns = source.text.columns.filter(
    ({ text }) => !built.text.columns.some((other) => gist(other.text) === gist(text)),
  );
  const extras = built.accessories.filter((own) => !source.accessories.some((other) => isSamePart(own, other)));
  return [
    ...columns.map(({ name }) => `The default or NOT NULL of the column ${name} differs between source and target.`),
    ...extras.map(
      ({ kind, name }) => `The target has the ${kind.toLowerCase()} ${name}, and the source has none like it.`,
    ),
  ];
}

/** The table that a foreign key points to, with its database if that is another. */
function referenceOf({ name, body, columns }: Part): Reference {
  const tokens = tokenize(body);
  const first = tokens.findIndex(({ text }) => text === 'REFERENCES') + 1;
  const open = tokens.findIndex(({ text }, at) => at > first && text === '(');
  const names = (from: number, to?: number): string[] =>
    tokens.slice(from, to).flatMap(({ text }) => (text.startsWith('`') ? [unquoted(text)] : []));
  const [table = '', schema = ''] = names(first, open).reverse();
  const [before, after] = [body.slice(0, tokens[first]?.start), body.slice(tokens[open]?.start)];
  return { name, columns, referenced: { schema, table }, referencedColumns: names(open), before, after };
}

const BIND = 'which stays. Drop the key, or bind the tables and move them together.';

const OF_USERS = "NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')";

/** The foreign keys and views, in any database that the user can see, that use a table of the unit's. */
function readUsers(session: Session): Promise<string[][][]> {
  const name = (schema: string): string => `IF(${schema} = DATABASE(), table_name, CONCAT(${schema}, '.', table_name))`;
  return session.results(
    `SELECT constraint_name, ${name('constraint_schema')}, referenced_table_name FROM information_schema.referential_constraints
     WHERE constraint_schema ${OF_USERS} AND unique_constraint_schema = DATABASE();
     SELECT ${name('table_schema')}, view_definition FROM information_schema.views
     WHERE table_schema ${OF_USERS} AND INSTR(view_definition, ${quoteText(`${quoteName(session.endpoint.connection.database)}.`)})`,
  );
}

/** MariaDB opens every table to answer, so the tables that are surveyed together share one answer. */
const usersOfKin = new WeakMap<Kin, string[][][]>();

async function dependents(session: Session, { table }: Table, kin: Kin): Promise<string[]> {
  const users = usersOfKin.get(kin) ?? (await readUsers(session));
  usersOfKin.set(kin, users);
  const [keys = [], views = []] = users;
  const path = `${quoteName(session.endpoint.connection.database)}.${quoteName(table)}`;
  return [
    ...keys
      .filter(([, child, parent]) => parent === table && !kin.some((one) => one.table === child))
      .map(([name, child]) => `is referenced by the foreign key ${name} of ${child}, ${BIND}`),
    ...views
      .filter(([, definition]) => definition?.includes(path))
      .map(
        ([view]) =>
          `is used by the view ${view}, which would go on using the old table. Drop that, and make it again afterwards.`,
      ),
  ];
}

export async function readBlueprint(session: Session, table: Table, kin: Kin): Promise<Blueprint> {
  const logicalOf = (name: string): string | undefined => kin.find((one) => one.table === name)?.logical;
  const logical = logicalOf(table.table) ?? table.table;
  const physical = await readDefinition(session, table);
  const { text } = physical;
  const renamed = <T extends { name: string }>(part: T): T => ({
    ...part,
    name: logicalName(part.name, logical, table.table),
  });
  const references = text.foreignKeys.map(referenceOf);
  const moves = ({ referenced }: Reference): boolean => !referenced.schema && logicalOf(referenced.table) !== undefined;
  const foreignKeys = references.filter(moves).map((key) => ({
    ...renamed(key),
    referenced: { schema: table.schema, table: logicalOf(key.referenced.table) as string },
  }));
  const [triggers = []] = await readUserTriggers(session, [table]);
  return {
    table: { ...table, table: logical },
    text,
    accessories: physical.accessories.map((part) => (part.kind === 'CHECK' ? renamed(part) : part)),
    foreignKeys,
    omitted: illegible(table, text),
    traits: [
      ...text.columns.map((column) => `the column ${gist(column.text)}`),
      ...table.columns.flatMap(({ name, collation }) => (collation ? [`the collation ${collation} for ${name}`] : [])),
      ...text.accessories.map((part) => `the ${describePart(part)}`),
      ...foreignKeys.map(({ before, referenced, after }) => `the FOREIGN KEY ${before}${referenced.table} ${after}`),
      ...text.others,
      ...(text.partitions ? [text.partitions] : []),
    ].map((words) => ({ words, gists: [words] })),
    hasSequences: false,
    obstacles: [
      ...references
        .filter((key) => !moves(key))
        .map(({ name, referenced }) => `has the foreign key ${name} to ${referenced.table}, ${BIND}`),
      ...triggers.map(
        (name) => `has the trigger ${name}, which would fire for copied rows. Drop it, and make it again afterwards.`,
      ),
      ...(await dependents(session, table, kin)),
    ],
  };
}

export async function readDefinitionStamp(session: Session, names: readonly string[]): Promise<string> {
  const tables = names.map((table) => ({ table }));
  const texts = (await readTableTexts(session, tables)).map((text) => text && { ...text, autoIncrement: undefined });
  return shortHash(JSON.stringify([texts, await readUserTriggers(session, tables)]), 32);
}
