import { quoteText } from '../../../database/postgres/sql.ts';
import { SqlError } from '../../errors.ts';
import { parseDataRow, TEXT_TYPE } from '../../wire/messages.ts';
import { type Call, RequestWriter } from '../call.ts';
import { collect, fieldsOf, type Reply } from '../replies.ts';
import type { Query } from '../routing/query.ts';
import type { Column, Relation } from '../routing/relation.ts';
import { decodeBinary, FIRST_USER_TYPE, familyOfType } from '../routing/types.ts';
import { joined, type Template } from '../syntax/template.ts';
import { type Cell, runPart } from '../write/cells.ts';
import { checkLossless } from './shipment.ts';

function constantCell(text: string | null, type?: string): Cell {
  const template = [(text === null ? 'NULL' : quoteText(text)) + (type ? `::${type}` : '')];
  return { template, operand: { constant: { text, family: undefined } } };
}

/** By layout, the node whose sequence is next. */
const turns = new WeakMap<object, number>();

/** Makes cells for one column. A sharding value comes in binary, so that no setting changes how it reads. */
export class CellMaker {
  readonly #relation: Relation;
  readonly #column: Column;
  readonly #call: Call;
  readonly #format: number;
  readonly #type: string;

  constructor(relation: Relation, column: Column, call: Call) {
    this.#relation = relation;
    this.#column = column;
    this.#call = call;
    const isKey = relation.keys.includes(column);
    this.#format = isKey ? 1 : 0;
    // A cast would cut a text that is too long, which INSERT must refuse.
    this.#type = isKey && column.family !== 'text' && column.family !== 'paddedText' ? column.type : column.bareType;
  }

  /** `prefix` is the statement's WITH. */
  async compute(query: Query, cells: readonly Cell[], prefix: Template): Promise<Cell[]> {
    const rows = joined(cells.map(({ template }) => ['((', ...template, `)::${this.#type})`]));
    return this.#cellsOf(await runPart(query, [...prefix, ' VALUES ', ...rows], this.#call, this.#format));
  }

  /** An expression's value for each row of a FROM entry, from the source of a node. */
  async ask(node: number, expression: string, from: string): Promise<Cell[]> {
    const sql = `SELECT (${expression})::${this.#type} FROM ${from}`;
    const request = new RequestWriter(this.#call).request(this.#relation.node(node).unit, sql, [this.#format]);
    return this.#cellsOf(await collect(this.#call.context.shards.query(request)));
  }

  async defaults(count: number): Promise<Cell[]> {
    const { keyGenerator, name } = this.#relation.layout;
    const cells: Cell[] = [];
    if (keyGenerator?.column === this.#column.name) {
      while (cells.length < count) cells.push(constantCell(await this.#call.context.nextKey(name)));
      return cells;
    }
    const shares = this.#sequenceShares(count);
    const made: Cell[][] = [];
    for (const { node, expression, rows } of shares) {
      made.push(await this.ask(node, expression, `pg_catalog.generate_series(1, ${rows})`));
    }
    return Array.from({ length: count }, (_, row) => made[row % made.length]?.[Math.floor(row / made.length)] as Cell);
  }

  /** Each shard's sequence takes every nth value, so one alone would send all rows to one shard. They take turns. */
  #sequenceShares(count: number): { node: number; expression: string; rows: number }[] {
    const relation = this.#relation;
    const { step, name, default: expression = 'NULL' } = this.#column;
    const nodes = relation.layout.nodes.length;
    const isShared = relation.isSharded && step !== undefined && step % BigInt(nodes) === 0n;
    if (!isShared || !/^(pg_catalog\.)?nextval\([^()]*\)$/.test(expression))
      return [{ node: 0, expression, rows: count }];
    const first = turns.get(relation.layout) ?? 0;
    turns.set(relation.layout, (first + count) % nodes);
    return Array.from({ length: Math.min(count, nodes) }, (_, offset) => {
      const node = (first + offset) % nodes;
      const sequence = `pg_catalog.pg_get_serial_sequence(${quoteText(relation.physical(node))}, ${quoteText(name)})`;
      return { node, expression: `pg_catalog.nextval(${sequence})`, rows: Math.ceil((count - offset) / nodes) };
    });
  }

  async #cellsOf({ description, rows }: Reply): Promise<Cell[]> {
    const { family, name } = this.#column;
    if (this.#format === 0) await checkLossless(this.#call.context, this.#relation.node(0).unit, fieldsOf(description));
    return rows.map((row) => {
      const [value] = parseDataRow(row);
      if (!value) return constantCell(null);
      const text = this.#format === 1 ? family && decodeBinary(family, value) : value.toString();
      if (text !== undefined) return constantCell(text);
      throw new SqlError('22023', `the value for the sharding column "${name}" has no shard`);
    });
  }
}

export async function cellsOf(
  query: Query,
  relation: Relation,
  select: Template,
  call: Call,
): Promise<{ rows: Cell[][]; width: number }> {
  const [{ description, rows }, { context }] = [await runPart(query, select, call, 0), call];
  const [fields, source] = [fieldsOf(description), relation.node(0).unit];
  await checkLossless(context, source, fields);
  const types: (string | undefined)[] = [];
  for (const { type } of fields) {
    // A bare literal became text in the query, and a type that is not built in has another id on each source.
    const isBare = type === TEXT_TYPE || type >= FIRST_USER_TYPE;
    types.push(isBare ? undefined : await query.catalog.typeName(context, source, type, -1));
  }
  const cellOf = (value: Buffer | null, slot: number): Cell => {
    const [text, family] = [value?.toString() ?? null, familyOfType(fields[slot]?.type ?? 0)];
    const { template, operand } = constantCell(text, types[slot]);
    return { template, operand: types[slot] ? family && { constant: { text, family } } : operand };
  };
  return { rows: rows.map((row) => parseDataRow(row).map(cellOf)), width: fields.length };
}
