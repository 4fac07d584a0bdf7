import type { BuildStage } from '../definition.ts';
import type { Column, TableName } from '../table.ts';
import {
  type Accessory,
  accessoryName,
  type Definition,
  isSameAccessory,
  readDefinition,
  type Sequence,
} from './definition.ts';
import type { Session } from './session.ts';
import { fittedName, qualified, quoteName, quoteText } from './sql.ts';

function sequenceOptions({ start, increment, minimum, maximum, cache, cycle }: Sequence): string {
  const wrap = cycle === 't' ? 'CYCLE' : 'NO CYCLE';
  return `START ${start} INCREMENT ${increment} MINVALUE ${minimum} MAXVALUE ${maximum} CACHE ${cache} ${wrap}`;
}

interface ColumnDdl {
  before: string[];
  clause: string;
  after: string[];
}

function columnDdl(definition: Definition, column: Column, target: TableName): ColumnDdl {
  const details = definition.columns.find(({ name }) => name === column.name);
  const sequences = definition.sequences.filter((sequence) => sequence.column === column.name);
  const parts = [quoteName(column.name), column.type];
  const ddl: ColumnDdl = { before: [], clause: '', after: [] };
  if (column.collation) parts.push(`COLLATE ${column.collation}`);
  if (details?.notNull === 't') parts.push('NOT NULL');
  if (details?.identity) {
    const when = details.identity === 'a' ? 'ALWAYS' : 'BY DEFAULT';
    parts.push(`GENERATED ${when} AS IDENTITY (${sequences.map(sequenceOptions).join()})`);
  } else if (details?.generated) {
    parts.push(`GENERATED ALWAYS AS (${details.expression}) ${details.generated === 's' ? 'STORED' : 'VIRTUAL'}`);
  } else if (details?.expression) {
    let expression = details.expression;
    for (const [position, sequence] of sequences.entries()) {
      const name = fittedName(`${target.table}_${column.name}_seq${position || ''}`);
      const own = qualified({ schema: target.schema, table: name });
      ddl.before.push(`CREATE SEQUENCE ${own} AS ${sequence.type} ${sequenceOptions(sequence)}`);
      ddl.after.push(`ALTER SEQUENCE ${own} OWNED BY ${qualified(target)}.${quoteName(column.name)}`);
      expression = expression.split(`${quoteText(sequence.name)}::regclass`).join(`${quoteText(own)}::regclass`);
    }
    parts.push(`DEFAULT (${expression})`);
  }
  return { ...ddl, clause: parts.join(' ') };
}

export async function createTable(session: Session, definition: Definition, target: TableName): Promise<void> {
  // CREATE SCHEMA IF NOT EXISTS would demand the right to create one even where it exists.
  if (await session.holds('to_regnamespace($1) IS NULL', [quoteName(target.schema)])) {
    await session.run(`CREATE SCHEMA ${quoteName(target.schema)}`);
  }
  const columns = definition.table.columns.map((column) => columnDdl(definition, column, target));
  const create = `CREATE TABLE ${qualified(target)} (${columns.map(({ clause }) => clause).join(', ')})`;
  await session.run(
    [...columns.flatMap(({ before }) => before), create, ...columns.flatMap(({ after }) => after)].join(';\n'),
  );
  await buildAccessories(session, definition, target, ['beforeCopy']);
}

function accessoryDdl({ kind, body }: Accessory, name: string, target: TableName): string {
  return kind === 'constraint'
    ? `ALTER TABLE ${qualified(target)} ADD CONSTRAINT ${quoteName(name)} ${body}`
    : `CREATE ${kind} ${quoteName(name)} ON ${qualified(target)} ${body}`;
}

export async function buildAccessories(
  session: Session,
  definition: Definition,
  target: TableName,
  stages: readonly BuildStage[],
): Promise<void> {
  const { accessories: existing } = await readDefinition(session, { ...definition.table, ...target });
  for (const accessory of definition.accessories) {
    if (!stages.includes(accessory.stage) || existing.some((own) => isSameAccessory(own, accessory))) continue;
    const name = accessoryName(accessory.name, definition.table, target);
    const outdated = existing.find((own) => own.name === name);
    if (outdated?.kind === 'constraint')
      await session.run(`ALTER TABLE ${qualified(target)} DROP CONSTRAINT ${quoteName(name)}`);
    else if (outdated) await session.run(`DROP INDEX ${qualified({ schema: target.schema, table: name })}`);
    await session.run(accessoryDdl(accessory, name, target));
  }
}

export function dropTables(session: Session, tables: readonly TableName[]): Promise<void> {
  return session.run(`DROP TABLE ${tables.map(qualified).join(', ')}`);
}
