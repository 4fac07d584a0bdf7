import type { CopyStmt } from 'libpg-query';
import { columnList, quoteText } from '../../../database/postgres/sql.ts';
import { SqlError, unsupported } from '../../errors.ts';
import { commandComplete, MessageWriter } from '../../wire/messages.ts';
import { CellMaker } from '../postgres/cells.ts';
import { program, settled } from '../replies.ts';
import { storedValue } from '../routing/key-value.ts';
import { bySource } from '../routing/pruning.ts';
import type { Column, Relation } from '../routing/relation.ts';
import { decodeBinary } from '../routing/types.ts';
import type { Command } from '../schema/command.ts';
import type { Request, Route } from '../statement.ts';
import { allAs, as, isOn, names, optionsOf } from '../syntax/tree.ts';
import { fillsDefault, textOf } from '../write/cells.ts';
import { placeRow } from '../write/place.ts';
import { blocksOf } from './blocks.ts';
import { BINARY_FORMAT, BINARY_TRAILER, type CopyFormat, LineFormat, type Row } from './formats.ts';

const PLAIN_OPTIONS = new Set(['format', 'freeze', 'delimiter', 'null', 'header', 'quote', 'escape', 'log_verbosity']);

export function formatOf({ options }: CopyStmt, relation: Relation): CopyFormat {
  const given = optionsOf(options);
  for (const { defname = '', arg } of allAs(options, 'DefElem')) {
    const forced = as(arg, 'List') && names(as(arg, 'List')?.items);
    const sparesKeys = forced && relation.keys.every(({ name }) => !forced.includes(name));
    if (
      PLAIN_OPTIONS.has(defname) ||
      sparesKeys ||
      (defname === 'encoding' && /^utf-?8$/i.test(given.get(defname) ?? ''))
    )
      continue;
    throw unsupported(
      `COPY into "${relation.layout.name}" cannot take this ${defname.toUpperCase()} option`,
      'Leave it out.',
    );
  }
  if (given.get('format') === 'binary') return BINARY_FORMAT;
  const csv = given.get('format') === 'csv';
  const quote = given.get('quote') ?? '"';
  return new LineFormat({
    csv,
    header: isOn(given.get('header')),
    delimiter: given.get('delimiter') ?? (csv ? ',' : '\t'),
    null: given.get('null') ?? (csv ? '' : '\\N'),
    quote,
    escape: given.get('escape') ?? quote,
  });
}

export function copyInResponse(format: CopyFormat, width: number): Buffer {
  const binary = Number(format === BINARY_FORMAT);
  const response = new MessageWriter('G').int(binary, 1).int(width, 2);
  for (let column = 0; column < width; column++) response.int(binary, 2);
  return response.end();
}

/** One COPY FROM STDIN into a sharded or broadcast table. */
class Load {
  readonly #command: Command;
  readonly #relation: Relation;
  readonly #format: CopyFormat;
  readonly #given: Column[];
  /** The columns that the proxy fills. */
  readonly #added: Column[];
  readonly requests: Request[];

  constructor(command: Command, statement: CopyStmt, relation: Relation) {
    const { tokens } = command;
    const all = [...relation.columns.values()].filter(({ generated }) => !generated);
    this.#command = command;
    this.#relation = relation;
    this.#format = formatOf(statement, relation);
    this.#given = statement.attlist ? names(statement.attlist).map((name) => relation.column(name)) : all;
    this.#added = all.filter((column) => !this.#given.includes(column) && fillsDefault(relation, column));
    const lacking =
      relation.keys.find(({ generated }) => generated) ?? (this.#format.extra ? undefined : this.#added[0]);
    if (lacking)
      throw unsupported(
        `this COPY cannot fill the column "${lacking.name}"`,
        'Give its values, or use the text or CSV format.',
      );
    const tail = tokens.slice({ from: tokens.find(tokens.all, (word) => word === 'from'), to: tokens.all.to });
    const start = tokens.word(1) === 'binary' ? 'COPY BINARY' : 'COPY';
    this.requests = relation.everyNode.map((node) => ({
      source: relation.node(node).unit,
      sql: `${start} ${relation.physical(node)} (${columnList([...this.#given, ...this.#added])}) ${tail}`,
    }));
  }

  /** What a sharding column will hold in each row. A database reads the spellings that the proxy is not sure of. */
  async #keyValues(column: Column, bytes: Buffer, rows: readonly Row[]): Promise<(string | null)[]> {
    const position = this.#given.indexOf(column);
    const unsure: { row: number; text: string }[] = [];
    const values = rows.map((one, row) => {
      const field = this.#format.field(bytes, one, position);
      const text = Buffer.isBuffer(field) ? column.family && decodeBinary(column.family, field) : field;
      if (text === undefined)
        throw new SqlError('22P03', `the binary value for the sharding column "${column.name}" has no shard`);
      const value = storedValue(column, { text, family: undefined });
      if (value === undefined) unsure.push({ row, text: text ?? '' });
      return value ?? null;
    });
    if (unsure.length === 0) return values;
    const array = `ARRAY[${unsure.map(({ text }) => quoteText(text)).join(', ')}]`;
    const read = await this.#maker(column).ask(0, 'given', `pg_catalog.unnest(${array}) AS given`);
    for (const [at, { row }] of unsure.entries()) values[row] = textOf(read[at]);
    return values;
  }

  #maker(column: Column): CellMaker {
    return new CellMaker(this.#relation, column, this.#command.call);
  }

  /** For each node, its rows. */
  async #split(bytes: Buffer, rows: readonly Row[]): Promise<Map<number, Buffer[]>> {
    const relation = this.#relation;
    const extras: (string | null)[][] = [];
    for (const column of this.#added) extras.push((await this.#maker(column).defaults(rows.length)).map(textOf));
    const keys: (string | null)[][] = [];
    for (const key of relation.keys)
      keys.push(extras[this.#added.indexOf(key)] ?? (await this.#keyValues(key, bytes, rows)));
    const shares = new Map<number, Buffer[]>();
    for (const [at, row] of rows.entries()) {
      const node = relation.isSharded
        ? placeRow(
            relation,
            keys.map((values) => values[at] ?? null),
            this.#command.call,
          )
        : 0;
      if (!shares.has(node)) shares.set(node, []);
      shares.get(node)?.push(
        this.#extended(
          bytes,
          row,
          extras.map((values) => values[at] ?? null),
        ),
      );
    }
    return relation.isSharded ? shares : new Map(relation.everyNode.map((node) => [node, shares.get(0) ?? []]));
  }

  #extended(bytes: Buffer, { start, contentEnd, end }: Row, values: readonly (string | null)[]): Buffer {
    if (values.length === 0) return bytes.subarray(start, end);
    const fields = Buffer.from(values.map((value) => this.#format.extra?.(value)).join(''));
    return Buffer.concat([bytes.subarray(start, contentEnd), fields, bytes.subarray(contentEnd, end)]);
  }

  async #send(node: number, header: Buffer, rows: readonly Buffer[]): Promise<number> {
    const { source, sql } = this.requests[node] as Request;
    const line = this.#added.length > 0 && header.length > 0 ? this.#format.rowAt(header, 0, true) : undefined;
    const first =
      typeof line === 'object'
        ? this.#extended(
            header,
            line,
            this.#added.map(({ name }) => name),
          )
        : header;
    const data = Buffer.concat([first, ...rows, ...(this.#format === BINARY_FORMAT ? [BINARY_TRAILER] : [])]);
    return this.#command.context.shards.copyIn(source, sql, [data]).catch((error) => {
      if (!(error instanceof SqlError) || !error.fields.W) throw error;
      // The shard counts lines within its share, which would mislead.
      throw new SqlError(error.sqlState, error.message, {
        ...error.fields,
        W: error.fields.W.replace(/, line \d+/, ''),
      });
    });
  }

  async *run(data: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const relation = this.#relation;
    yield copyInResponse(this.#format, this.#given.length);
    let count = 0;
    for await (const { header, bytes, rows } of blocksOf(data, this.#format)) {
      const shares = await this.#split(bytes, rows);
      const load = async (nodes: number[]): Promise<void> => {
        for (const node of nodes) {
          const copied = await this.#send(node, header, shares.get(node) ?? []);
          if (relation.isSharded || node === 0) count += copied;
        }
      };
      const groups = relation.isSharded ? [...bySource(relation, [...shares.keys()]).values()] : [relation.everyNode];
      await settled(groups.map(load));
    }
    yield commandComplete(`COPY ${count}`);
  }
}

export function routeCopyFrom(
  command: Command,
  statement: CopyStmt,
  relation: Relation,
  data = (): AsyncIterable<Buffer> => command.context.copyData(),
): Route {
  if (!relation.isSharded && statement.whereClause && command.shape.calls.length > 0) {
    throw unsupported(
      `a function in WHERE could leave the copies of "${relation.layout.name}" unequal`,
      'Filter the data first.',
    );
  }
  const load = new Load(command, statement, relation);
  return program(load.requests, true, () => load.run(data()));
}
