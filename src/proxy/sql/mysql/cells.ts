import { stringLiteral } from '../../../database/mysql/sql.ts';
import { NO_PARAMETERS } from '../../backend/prepared-statements.ts';
import { SqlError } from '../../errors.ts';
import { parseDataRow } from '../../wire/messages.ts';
import { type Definition, Type } from '../../wire/mysql/fields.ts';
import { charsetOf, decodeText, holdsRawBytes } from '../../wire/mysql/text.ts';
import { type Call, render } from '../call.ts';
import type { CellSource, WriteRules } from '../dialect.ts';
import { collect, type Reply } from '../replies.ts';
import { type Given, givenBy } from '../routing/operand.ts';
import type { Query } from '../routing/query.ts';
import type { Column, Relation } from '../routing/relation.ts';
import type { Context } from '../statement.ts';
import { joined, type Template } from '../syntax/template.ts';
import { type Cell, runPart } from '../write/cells.ts';
import { takeNumbers } from './counters.ts';
import { checkInstants } from './instants.ts';
import { literalOf } from './literals.ts';
import { definitionsOf, NO_ROWS } from './reads.ts';
import { MYSQL_VALUES, typedGiven } from './values.ts';

/** Of a select list. */
const MAX_WIDTH = 1000;
const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;
const TIME = /^[\d\s:./T+-]+$/;

const constant = (sql: string, given: Given): Cell => ({ template: [sql], operand: { constant: given } });

function cellOf(definition: Definition, value: Buffer | null, { context }: Call): Cell {
  const sql = literalOf(definition, value, context.setting('character_set_results'));
  if (value === null) return constant(sql, { text: null, family: undefined });
  const text = decodeText(value);
  const isString = definition.type >= Type.TinyBlob && definition.type <= Type.String;
  const isLegible =
    !/[\x80-\uffff]/.test(text) || (charsetOf(definition.charset)?.startsWith('utf8') && !holdsRawBytes(text));
  const given = isString && isLegible ? { text, family: undefined } : typedGiven(definition.type, text);
  return given ? constant(sql, given) : { template: [sql] };
}

function cellsIn(reply: Reply, call: Call): Cell[][] {
  const columns = definitionsOf(reply);
  return reply.rows.map((row) => parseDataRow(row).map((value, at) => cellOf(columns[at] as Definition, value, call)));
}

/** In the binary protocol, which gives every digit of a FLOAT. */
async function runExactly(query: Query, select: Template, call: Call): Promise<Reply> {
  const run = (template: Template): Promise<Reply> =>
    runPart(query, template, { ...call, bound: call.bound ?? NO_PARAMETERS }, 0);
  const reply = await run(select);
  await checkInstants(call.context, definitionsOf(reply), ([before, after]) => [run([before, ...select, after])]);
  return reply;
}

async function inBatches<Item, Made>(
  items: readonly Item[],
  make: (batch: Item[]) => Promise<Made[]>,
): Promise<Made[]> {
  const made: Made[] = [];
  for (let at = 0; at < items.length; at += MAX_WIDTH) made.push(...(await make(items.slice(at, at + MAX_WIDTH))));
  return made;
}

class Cells implements CellSource {
  readonly #relation: Relation;
  readonly #column: Column;
  readonly #call: Call;

  constructor(relation: Relation, column: Column, call: Call) {
    this.#relation = relation;
    this.#column = column;
    this.#call = call;
  }

  async compute(query: Query, cells: readonly Cell[]): Promise<Cell[]> {
    const computed = await inBatches(cells, async (batch) => {
      const list = joined(batch.map(({ template }, at) => ['(', ...template, `) AS c${at}`]));
      return cellsIn(await runExactly(query, ['SELECT ', ...list], this.#call), this.#call)[0] ?? [];
    });
    return this.#asStored(computed);
  }

  async defaults(count: number, given: readonly Cell[]): Promise<Cell[]> {
    const [relation, column, { context }] = [this.#relation, this.#column, this.#call];
    const keys: string[] = [];
    if (column === relation.generatedKey)
      while (keys.length < count) keys.push(await context.nextKey(relation.layout.name));
    else if (column.autoIncrement) {
      const taken = given.map((cell) => this.#given(cell)?.text ?? '').filter((text) => /^\d+$/.test(text));
      const first = await takeNumbers(context, relation, count, taken.map(BigInt));
      while (keys.length < count) keys.push(String(first + BigInt(keys.length)));
    } else {
      const expressions = Array.from({ length: count }, () => column.default ?? 'NULL');
      return this.#asStored(await inBatches(expressions, (batch) => this.#ask(batch)));
    }
    if (/^\d+$/.test(keys[0] ?? '')) context.generated(keys[0] as string);
    return this.#asStored(keys.map((text) => constant(`'${text}'`, { text, family: undefined })));
  }

  #given({ operand }: Cell): Given | undefined {
    return operand && givenBy(operand, this.#call);
  }

  async #ask(expressions: readonly string[]): Promise<Cell[]> {
    const sql = `SELECT ${expressions.map((expression, at) => `${expression} AS c${at}`).join(', ')}`;
    const reply = await collect(this.#call.context.shards.query({ source: this.#relation.node(0).unit, sql }));
    return cellsIn(reply, this.#call)[0] ?? [];
  }

  /** A server converts each sharding value that is not yet of its column's type. The row then gets just that value. */
  async #asStored(cells: Cell[]): Promise<Cell[]> {
    const column = this.#column;
    if (!this.#relation.keys.includes(column)) return cells;
    // The rule has the better words for a type that it cannot shard by.
    if (this.#relation.isPlacedByValues) void this.#relation.router;
    const odd = cells.filter((cell) => MYSQL_VALUES.stored(column, this.#given(cell)) === undefined);
    const converted = await inBatches(odd, (batch) => this.#ask(batch.map((cell) => this.#conversion(cell))));
    const replacements = new Map(odd.map((cell, at) => [cell, this.#converted(cell, converted[at] as Cell)]));
    return cells.map((cell) => replacements.get(cell) ?? cell);
  }

  #cast(sql: string): string {
    return `CAST(${sql} AS ${this.#column.family === 'date' ? 'DATE' : `DATETIME(${this.#column.modifier})`})`;
  }

  #conversion(cell: Cell): string {
    const { family, modifier } = this.#column;
    const [sql, text] = [render(cell.template, this.#call), this.#given(cell)?.text];
    if (family === 'text' || family === 'paddedText' || family === 'uuid') return `HEX(CONVERT(${sql} USING utf8mb4))`;
    const isTime = family === 'date' || family === 'timestamp' || family === 'instant';
    // A cast takes what it can of a faulty value, where an INSERT would fail.
    if (typeof text === 'string' ? !(isTime ? TIME : NUMBER).test(text) : sql.startsWith('_')) throw this.#misfit();
    if (family === 'instant') return `CONVERT_TZ(${this.#cast(sql)}, @@session.time_zone, '+00:00')`;
    return isTime
      ? this.#cast(sql)
      : `CAST(${family === 'decimal' ? sql : `ROUND(${sql})`} AS DECIMAL(65, ${modifier}))`;
  }

  #converted(cell: Cell, answer: Cell): Cell {
    const { family } = this.#column;
    let [made, given] = [answer, this.#given(answer)];
    if (typeof given?.text === 'string' && given.family === undefined) {
      const bytes = Buffer.from(given.text, 'hex');
      given = { text: bytes.toString(), family: undefined };
      made = constant(stringLiteral('utf8mb4', bytes), given);
    } else if (given?.text && family === 'instant') {
      given = { text: `${given.text}+00`, family };
      made = constant(this.#cast(render(cell.template, this.#call)), given);
    }
    if (typeof MYSQL_VALUES.stored(this.#column, given) !== 'string') throw this.#misfit();
    return made;
  }

  #misfit(): SqlError {
    const { name, type, family = '' } = this.#column;
    const [number, sqlState] = /text/i.test(family)
      ? [1406, '22001']
      : /int|decimal/.test(family)
        ? [1264, '22003']
        : [1292, '22007'];
    const message = `a value does not fit the sharding column "${name}" of "${this.#relation.layout.name}"`;
    return new SqlError(sqlState, message, { H: `Give one of the type ${type}.` }, number);
  }
}

export async function readClock({ shards }: Context, relation: Relation): Promise<string | undefined> {
  return (await shards.rows(relation.node(0).unit, 'SELECT @@timestamp'))[0]?.[0] ?? undefined;
}

export const MYSQL_WRITES: WriteRules = {
  noRows: NO_ROWS,
  cellSource: (relation, column, call) => new Cells(relation, column, call),

  async cellsOf(query, _, select, call): Promise<{ rows: Cell[][]; width: number }> {
    const reply = await runExactly(query, select, call);
    return { rows: cellsIn(reply, call), width: definitionsOf(reply).length };
  },

  asksForNumber: ({ text }, { context }) =>
    text === null || (/^[+-]?0*(\.0*)?$/.test(text) && !context.setting('sql_mode')?.includes('NO_AUTO_VALUE_ON_ZERO')),
  meansNow: () => false,

  // Defaults and triggers read the clock too.
  fixClock: async (_, relation, __, { context }) => ({ edits: new Map(), clock: await readClock(context, relation) }),
};
