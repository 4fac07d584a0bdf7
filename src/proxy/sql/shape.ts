import type { FuncCall, Node, SelectStmt } from 'libpg-query';
import type { ParseQuery, Plan } from './call.ts';
import type { Dialect, Parsed } from './dialect.ts';
import { footprintOf } from './footprint.ts';
import type { Catalog } from './routing/catalog.ts';
import type { Footprint } from './statement.ts';
import { clausesAfter } from './syntax/clauses.ts';
import type { CommentHint } from './syntax/comment-hint.ts';
import { isWithin } from './syntax/literals.ts';
import type { Tokens } from './syntax/tokens.ts';
import {
  as,
  findAll,
  functionName,
  isOn,
  isWrite,
  type Kind,
  kindOf,
  optionsOf,
  rangeVars,
  WRITES,
} from './syntax/tree.ts';

const KEEP_SCHEMA = new Set<Kind>([
  'SelectStmt',
  ...WRITES,
  'CallStmt',
  'CheckPointStmt',
  'ClosePortalStmt',
  'ClusterStmt',
  'ConstraintsSetStmt',
  'CopyStmt',
  'DeclareCursorStmt',
  'DiscardStmt',
  'ExplainStmt',
  'FetchStmt',
  'ListenStmt',
  'LockStmt',
  'NotifyStmt',
  'RefreshMatViewStmt',
  'ReindexStmt',
  'TruncateStmt',
  'UnlistenStmt',
  'VacuumStmt',
  'VariableShowStmt',
]);

function onlyReads(node: Node): boolean {
  const [copy, explain] = [as(node, 'CopyStmt'), as(node, 'ExplainStmt')];
  if (explain?.query) return onlyReads(explain.query) && !isOn(optionsOf(explain.options).get('analyze'));
  if (copy) return !copy.is_from && (!copy.query || onlyReads(copy.query));
  const select = as(node, 'SelectStmt');
  if (!select) return 'VariableShowStmt' in node;
  return !select.intoClause && [...WRITES, 'LockingClause' as const].every((kind) => findAll(node, kind).length === 0);
}

/** Where a query's expressions are matched with each other, all literals but those of FROM, WHERE and LIMIT. */
function fixedLiterals(tokens: Tokens, select: SelectStmt | undefined): number[] {
  if (!select?.groupClause && !select?.sortClause && !select?.distinctClause) return [];
  const { first, group, having, order } = clausesAfter(tokens, 1);
  const spans = [{ from: 0, to: first }, group, having, order];
  return tokens.literals.tokens.filter((token) => isWithin(token, spans));
}

/** A parsed statement. Queries and writes that differ only in their literals share one. */
export class Shape {
  readonly dialect: Dialect;
  readonly tokens: Tokens;
  readonly node: Node;
  readonly hint: CommentHint;
  readonly parseQuery: ParseQuery;
  readonly calls: readonly FuncCall[];
  readonly isQueryOrWrite: boolean;
  readonly readOnly: boolean;
  readonly changesSchema: boolean;
  readonly pins: boolean;
  readonly assigns: readonly string[];
  readonly verb: string;
  readonly isCopy: boolean;
  readonly copiesIn: boolean;
  readonly footprint: Footprint;
  readonly plans = new WeakMap<Catalog, Plan>();
  /** The literals that a plan depends on, such as the 1 of ORDER BY 1. */
  readonly #fixed: [position: number, raw: string][];

  constructor(dialect: Dialect, parsed: Parsed, hint: CommentHint, parseQuery: ParseQuery) {
    const { tokens, node, assigns = [], fixed = [], verb = '' } = parsed;
    this.verb = verb;
    this.dialect = dialect;
    this.assigns = assigns;
    this.tokens = tokens;
    this.node = node;
    this.hint = hint;
    this.parseQuery = parseQuery;
    this.calls = findAll(node, 'FuncCall');
    const called = this.calls.map(functionName);
    const select = as(node, 'SelectStmt');
    this.isQueryOrWrite = select ? !select.intoClause : isWrite(node);
    this.readOnly = onlyReads(node) && !called.some((name) => dialect.functions.needsPrimary.test(name));
    this.changesSchema = !KEEP_SCHEMA.has(kindOf(node)) || select?.intoClause !== undefined;
    this.pins =
      'ListenStmt' in node ||
      called.some((name) => dialect.functions.pins.test(name)) ||
      rangeVars(node).some(({ relpersistence, schemaname }) => relpersistence === 't' || schemaname === 'pg_temp');
    this.isCopy = 'CopyStmt' in node;
    this.copiesIn = as(node, 'CopyStmt')?.is_from === true;
    this.footprint = footprintOf(node);
    this.#fixed = [...fixedLiterals(tokens, select), ...fixed].map((token) => [
      tokens.literals.get(token) ?? 0,
      tokens.raw(token),
    ]);
  }

  fits(literals: readonly string[]): boolean {
    for (const [position, raw] of this.#fixed) if (literals[position] !== raw) return false;
    return true;
  }
}
