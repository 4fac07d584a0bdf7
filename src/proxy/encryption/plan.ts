// Encryption is a rewrite in front of the planner: a statement on logical columns becomes one on physical columns.

import { SqlError } from '../errors.ts';
import type { Call, Plan } from '../sql/call.ts';
import { planOf } from '../sql/plan.ts';
import { program, requestsOf, run } from '../sql/replies.ts';
import type { Catalog } from '../sql/routing/catalog.ts';
import type { Shape } from '../sql/shape.ts';
import type { Bound, Context, Request, Route } from '../sql/statement.ts';
import type { Piece } from '../sql/syntax/template.ts';
import { findAll, functionName } from '../sql/syntax/tree.ts';
import { isPhysical, literalsOf, physicalShape } from './physical.ts';
import { logicalDescription, needsOpening, Opener } from './results.ts';
import { Draft } from './rewrite/draft.ts';
import { rewriteStatement } from './rewrite/query.ts';
import { type Output, refuseSealed } from './rewrite/scope.ts';
import { hasEncrypted, sourcesOf } from './sources.ts';
import { planEncryptedUtility } from './utility.ts';
import { slotValues } from './values.ts';

/** A logical shape's physical one, and where each of its literals and parameters comes from. */
class Rewritten {
  readonly draft: Draft;
  readonly outputs: readonly Output[];
  readonly shape: Shape;
  readonly #literals: number[] = [];
  /** From the draft's numbers to the physical statement's. */
  readonly #parameters = new Map<number, number>();

  constructor(logical: Shape, draft: Draft, aggregates: (tree: unknown) => boolean) {
    this.draft = draft;
    this.outputs = rewriteStatement(draft, logical.node, aggregates);
    // These go into MySQL's variables, and never come by the proxy.
    const isKept = logical.verb === 'set' || logical.assigns.some((name) => name !== 'found_rows' || draft.sieve);
    const sieved = draft.sieve?.patterns.map(({ column }) => ({ name: '', sealed: column })) ?? [];
    if (isKept)
      refuseSealed(
        [...this.outputs, ...sieved],
        'cannot be read by a statement that sets a variable',
        'Select it by itself.',
      );
    const own = literalsOf(logical);
    const pieces = draft.template(draft.tokens.all).map((piece) => this.#spell(piece, own));
    this.shape = physicalShape(logical, pieces.join(''));
    if (this.shape.tokens.literals.size !== this.#literals.length)
      throw new Error('a rewrite lost count of its literals');
  }

  #spell(piece: Piece, own: readonly string[]): string {
    if (typeof piece === 'number') {
      this.#literals.push(piece);
      return own[piece] ?? `'${piece}'`;
    }
    if (typeof piece === 'string' || !('parameter' in piece)) return String(piece);
    // A parameter that only an encrypted column used is left out, so that its value never reaches a database.
    const number = this.#parameters.get(piece.parameter) ?? this.#parameters.size + 1;
    this.#parameters.set(piece.parameter, number);
    return this.draft.syntax.parameter(this.draft.isSpecimen ? piece.parameter : number);
  }

  call(logical: Call): Call {
    const { slots, syntax, isSpecimen, checks } = this.draft;
    for (const check of checks) check(logical);
    const values = isSpecimen ? [] : slotValues(slots, logical, syntax);
    const literals = this.#literals.map((source) => {
      const value = values[source - logical.literals.length];
      return logical.literals[source] ?? (typeof value === 'string' ? syntax.quoteText(value) : 'NULL');
    });
    return { ...logical, literals, bound: logical.bound && this.#bound(logical.bound, values) };
  }

  #bound(given: Bound, slots: readonly (string | null)[]): Bound {
    const { ownParameters, sieve } = this.draft;
    const all = [
      ...given.values.slice(0, ownParameters),
      ...slots.map((text) => (text === null ? null : Buffer.from(text))),
    ];
    if (given.values.length < ownParameters) throw new SqlError('42P02', `there is no parameter $${ownParameters}`);
    const numbers = [...this.#parameters.keys()];
    const values = numbers.map((number) => all[number - 1] ?? null);
    // A slot is text, of the type that its place asks for.
    const [types = [], formats = []] = [given.types, given.formats].map((own) =>
      numbers.map((number) => (number <= ownParameters && own[number - 1]) || 0),
    );
    const extra = given.resultFormats.length > 1 ? (sieve?.patterns.map(() => 0) ?? []) : [];
    return { types, values, formats, resultFormats: [...given.resultFormats, ...extra] };
  }
}

class EncryptedPlan implements Plan {
  readonly #rewrite: (isSpecimen: boolean) => Rewritten;
  readonly #catalog: Catalog;
  readonly #running: Rewritten;

  constructor(rewrite: (isSpecimen: boolean) => Rewritten, catalog: Catalog) {
    this.#rewrite = rewrite;
    this.#catalog = catalog;
    this.#running = rewrite(false);
  }

  #planOf(shape: Shape, context: Context): Plan | Promise<Plan> {
    return shape.plans.get(this.#catalog) ?? planOf(shape, this.#catalog, context);
  }

  route(logical: Call): Route | Promise<Route> {
    const { shape, outputs, draft } = this.#running;
    const call = this.#running.call(logical);
    const opener = (draft.sieve || needsOpening(outputs)) && new Opener(outputs, draft.sieve, draft.engine, logical);
    const plan = this.#planOf(shape, call.context);
    const route = plan instanceof Promise ? plan.then((made) => made.route(call)) : plan.route(call);
    if (!opener) return route;
    const opened = (physical: Route): Route => {
      // A write whose RETURNING does not decrypt is undone.
      const atomic = (physical.type === 'program' && physical.atomic) || !shape.readOnly;
      return program(requestsOf(physical), atomic, () => opener.open(run(call.context, physical)));
    };
    return route instanceof Promise ? route.then(opened) : opened(route);
  }

  async specimen(logical: Call): Promise<Request> {
    const rewritten = this.#rewrite(true);
    const { shape, outputs, draft } = rewritten;
    const request = await (await this.#planOf(shape, logical.context)).specimen(rewritten.call(logical));
    return { ...request, shown: (row) => logicalDescription(row, outputs, draft.engine) };
  }
}

async function aggregateTest(
  { calls }: Shape,
  catalog: Catalog,
  context: Context,
): Promise<(tree: unknown) => boolean> {
  const aggregates = new Set<string>();
  for (const name of new Set(calls.map(functionName))) {
    if ((await catalog.routine(context, name))?.aggregate) aggregates.add(name);
  }
  return (tree) =>
    findAll(tree, 'JsonArrayAgg').length + findAll(tree, 'JsonObjectAgg').length > 0 ||
    findAll(tree, 'FuncCall').some((call) => aggregates.has(functionName(call)));
}

/** Undefined for a statement that the planner may take as it is. */
export async function planEncrypted(shape: Shape, catalog: Catalog, context: Context): Promise<Plan | undefined> {
  if (isPhysical(shape)) return undefined;
  if (!shape.isQueryOrWrite) return planEncryptedUtility(shape, catalog);
  const sources = await sourcesOf(shape.node, catalog, context, shape.tokens.syntax);
  if (!hasEncrypted(sources)) return undefined;
  const aggregates = await aggregateTest(shape, catalog, context);
  const plan = new EncryptedPlan(
    (isSpecimen) => new Rewritten(shape, new Draft(shape.tokens, sources, isSpecimen), aggregates),
    catalog,
  );
  if ([...sources.values()].every(({ relation }) => relation.isLasting)) shape.plans.set(catalog, plan);
  return plan;
}
