import { refuseBypass } from '../encryption/reach.ts';
import { SqlError } from '../errors.ts';
import { type Call, type Plan, relay } from './call.ts';
import { planOf } from './plan.ts';
import { Catalog } from './routing/catalog.ts';
import type { Shape } from './shape.ts';
import type { Bound, Context, Request, Route, RoutedStatement } from './statement.ts';
import { tooDeep } from './syntax/grammar.ts';

function sourceOf({ database }: Context, unit: string): string {
  for (const { name, members } of database.sources.values()) if (name === unit || members.has(unit)) return name;
  throw new SqlError('42704', `the database "${database.name}" has no storage unit "${unit}"`, {
    H: 'Correct DATA_SOURCE_NAME in the comment hint.',
  });
}

/** A shape with the literals of one text. */
export class Routed implements RoutedStatement {
  readonly kind = 'routed';
  readonly sql: string;
  readonly #shape: Shape;
  readonly #literals: readonly string[];

  constructor(shape: Shape, sql: string, literals: readonly string[]) {
    this.#shape = shape;
    this.sql = sql;
    this.#literals = literals;
  }

  get readOnly(): boolean {
    return this.#shape.readOnly;
  }

  get changesSchema(): boolean {
    return this.#shape.changesSchema;
  }

  get pins(): boolean {
    return this.#shape.pins;
  }

  get isCopy(): boolean {
    return this.#shape.isCopy;
  }

  get copiesIn(): boolean {
    return this.#shape.copiesIn;
  }

  get footprint(): RoutedStatement['footprint'] {
    return this.#shape.footprint;
  }

  get assigns(): readonly string[] {
    return this.#shape.assigns;
  }

  get verb(): string {
    return this.#shape.verb;
  }

  get hint(): RoutedStatement['hint'] {
    return this.#shape.hint;
  }

  route(context: Context, bound: Bound | undefined): Route | Promise<Route> {
    const { hint } = this.#shape;
    if (hint.unit) refuseBypass(context.database, this);
    if (hint.unit) return relay({ source: sourceOf(context, hint.unit), sql: this.sql, bound });
    const call: Call = { context, literals: this.#literals, bound, hint };
    const plan = this.#plan(context);
    return plan instanceof Promise ? plan.then((made) => made.route(call)) : plan.route(call);
  }

  specimen(context: Context): Request | Promise<Request> {
    const { hint } = this.#shape;
    if (hint.unit) return { source: sourceOf(context, hint.unit), sql: this.sql };
    const call: Call = { context, literals: this.#literals, bound: undefined, hint };
    const plan = this.#plan(context);
    return plan instanceof Promise ? plan.then((made) => made.specimen(call)) : plan.specimen(call);
  }

  #plan(context: Context): Plan | Promise<Plan> {
    const catalog = Catalog.of(context);
    return (
      this.#shape.plans.get(catalog) ??
      planOf(this.#shape, catalog, context).catch((error) => {
        throw error instanceof RangeError ? tooDeep() : error;
      })
    );
  }
}
