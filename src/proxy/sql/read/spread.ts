import type { Field } from '../../wire/messages.ts';
import { type Call, RequestWriter, relay } from '../call.ts';
import type { Question, ReadRules, Shipment } from '../dialect.ts';
import { Budget, collect, program } from '../replies.ts';
import { bySource } from '../routing/pruning.ts';
import type { Request, Route } from '../statement.ts';
import type { Template } from '../syntax/template.ts';
import type { Outline } from './outline.ts';

/** A column of the shards' rows, in the text that goes around them. */
export const partial = (position: number): string => `partial.c${position}`;

/** A query over the rows of several shards: `before`, those rows as a FROM entry of `width` columns, and `after`. With only `after`, it cuts them. */
export interface Wrapper {
  before: Template;
  width: number;
  after: Template;
}

/** One execution of a query on the nodes of its anchor. */
export class Spread {
  readonly #outline: Outline;
  readonly #call: Call;
  readonly #nodes: ReadonlyMap<string, number[]>;
  readonly #first: number;
  readonly #reads: ReadRules;

  constructor(outline: Outline, nodes: readonly number[], call: Call) {
    this.#outline = outline;
    this.#call = call;
    this.#reads = outline.query.dialect.reads;
    this.#nodes = bySource(outline.anchor.relation, nodes);
    this.#first = nodes[0] as number;
  }

  get sources(): string[] {
    return [...this.#nodes.keys()];
  }

  get isOnOneSource(): boolean {
    return this.#nodes.size === 1;
  }

  /** For questions about the columns of an arm. */
  asking(arm: Template, width: number): Question {
    return async (wrapper, ask) => {
      for (const [source, [node = 0]] of this.#nodes) {
        const writer = new RequestWriter(this.#call);
        const wrapped = this.#wrapped(writer, `${this.#outline.at(writer, arm, node)} LIMIT 0`, { ...wrapper, width });
        const { rows } = await collect(this.#call.context.shards.query(writer.request(source, ask(wrapped), [])));
        if (rows.length === 0) return false;
      }
      return true;
    };
  }

  describe(template: Template): Promise<Field[]> {
    return this.#outline.describe(template, new RequestWriter(this.#call), this.#call, this.#first);
  }

  #union(writer: RequestWriter, arm: Template, nodes: readonly number[]): string {
    const [open, close] = this.#outline.select.lockingClause ? this.#reads.aroundLocking : ['(', ')'];
    return nodes.map((node) => open + this.#outline.at(writer, arm, node) + close).join(' UNION ALL ');
  }

  #wrapped(writer: RequestWriter, rows: string, { before, width, after }: Wrapper): string {
    if (width === 0 && before.length === 0) return this.#reads.cut(rows, writer.render(after));
    return `${writer.render(before)} FROM ${this.#reads.derived(rows, 'partial', width)}${writer.render(after)}`;
  }

  /** A source has one connection, so its shards go in one request. */
  requests(arm: Template, wrapper?: Wrapper, resultFormats?: readonly number[]): Request[] {
    return [...this.#nodes].map(([source, nodes]) => {
      const writer = new RequestWriter(this.#call);
      const rows = this.#union(writer, arm, nodes);
      return writer.request(source, wrapper ? this.#wrapped(writer, rows, wrapper) : rows, resultFormats);
    });
  }

  /** Lets a database do the last step over all shards' rows. `reducer` first cuts down those of each source. */
  finish(arm: Template, last: Wrapper, reducer?: Wrapper): Route {
    if (this.isOnOneSource) return relay(this.requests(arm, last)[0] as Request);
    const { context } = this.#call;
    const reads = this.#reads;
    const { query } = this.#outline;
    const requests = this.requests(arm, reducer, []);
    const final = (shipment: Shipment): Request => {
      const writer = new RequestWriter(this.#call);
      // The empty arm gives the columns their collations.
      const model = reads.derived(this.#union(writer, arm, [this.#first]), 'model', last.width);
      const rows = `(SELECT ${shipment.above ?? '*'} FROM ${model} LIMIT 0) UNION ALL ${shipment(writer)}`;
      return writer.request(requests[0]?.source ?? '', this.#wrapped(writer, rows, last));
    };
    return program(requests, !query.shape.readOnly, async function* () {
      yield* context.shards.query(final(await reads.ship(context, query, requests, new Budget())));
    });
  }
}

/** Keeps what is made from a database's description of a statement, for as long as its types and sources stay the same. */
export function byTyping<Made>(
  outline: Outline,
  make: (spread: Spread) => Promise<Made>,
): (spread: Spread, call: Call) => Promise<Made> {
  let last: { typing: string; made: Made } | undefined;
  return async (spread, call) => {
    const typing = outline.typing(call) + spread.sources.join();
    if (last?.typing === typing) return last.made;
    const made = await make(spread);
    last = { typing, made };
    return made;
  };
}
