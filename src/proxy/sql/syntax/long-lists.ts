// libpg-query takes hundreds of bytes for each constant, and never gives its memory back. So it gets a statement without the
// plain items of long lists, and their nodes are made here.

import type { A_Const, Node, RawStmt } from 'libpg-query';
import { unquote } from './lexer.ts';
import type { Span, Tokens } from './tokens.ts';
import { as, walk } from './tree.ts';

/** In tokens. */
const LONG_LIST = 256;
const MAX_INT32 = 2 ** 31 - 1;
const SPACE = 32;

interface List {
  /** Undefined where the parser is to read the item. */
  items: (Node | undefined)[];
  /** The location of the first constant of its first plain item. The parser reads that item too, to show the place. */
  anchor: number;
}

/** As libpg-query writes it, which leaves out a zero. */
function literalOf(raw: string, sign: '' | '-', location: number): A_Const | undefined {
  if (raw.startsWith("'")) return sign ? undefined : { sval: { sval: unquote(raw) }, location };
  const whole = /^\d+$/.test(raw) ? Number(raw) : Infinity;
  if (whole > MAX_INT32) return { fval: { fval: sign + raw }, location };
  return { ival: whole === 0 ? {} : { ival: sign ? -whole : whole }, location };
}

function wordOf(word: string, location: number): Node | undefined {
  if (word === 'null') return { A_Const: { isnull: true, location } };
  if (word === 'default') return { SetToDefault: { location } };
  if (word !== 'true' && word !== 'false') return undefined;
  return { A_Const: { boolval: word === 'true' ? { boolval: true } : {}, location } };
}

function constantOf(tokens: Tokens, from: number, to: number): Node | undefined {
  const location = tokens.location(from);
  const sign = to === from + 2 && tokens.raw(from) === '-' ? '-' : '';
  if (to !== from + 1 + sign.length) return undefined;
  const literal = tokens.literals.has(to - 1) && literalOf(tokens.raw(to - 1), sign, location);
  if (literal) return { A_Const: literal };
  const number = tokens.parameters.get(from);
  return number && number <= MAX_INT32 ? { ParamRef: { number, location } } : wordOf(tokens.word(from), location);
}

function rowOf(tokens: Tokens, from: number, to: number): Node | undefined {
  if (tokens.raw(from) !== '(' || tokens.after(from) !== to || tokens.raw(to - 2) === ',') return undefined;
  const items = tokens.split(tokens.inside(from)).map((cell) => constantOf(tokens, cell.from, cell.to));
  return items.length > 0 && items.every((item) => item !== undefined) ? { List: { items } } : undefined;
}

const anchorOf = (item: Node | undefined): number | undefined => {
  const constant = as(item, 'List')?.items?.[0] ?? item;
  return (as(constant, 'A_Const') ?? as(constant, 'ParamRef') ?? as(constant, 'SetToDefault'))?.location;
};

/** The token after the last of the rows that start here. */
function rowsEnd(tokens: Tokens, from: number): number {
  let end = tokens.after(from);
  while (tokens.raw(end) === ',' && tokens.raw(end + 1) === '(') end = tokens.after(end + 1);
  return end;
}

/** The items between a keyword's brackets, or the rows after it. */
function spanAfter(tokens: Tokens, keyword: number): Span | undefined {
  const [word, bracket] = [tokens.keyword(keyword), keyword + 1];
  if (word === 'values') return { from: bracket, to: rowsEnd(tokens, bracket) };
  return word === 'in' || word === 'array' ? tokens.inside(bracket) : undefined;
}

/** Reads the list after a keyword, if that is a long one. Spaces take the place of what was read, so locations stay. */
function takeList(tokens: Tokens, keyword: number, bytes: Buffer): List | undefined {
  const { from = 0, to = 0 } = spanAfter(tokens, keyword) ?? {};
  if (to - from < LONG_LIST) return undefined;
  const itemOf = tokens.word(keyword) === 'values' ? rowOf : constantOf;
  const items: List['items'] = [];
  let anchor: number | undefined;
  for (let start = from, end = from; start < to; start = ++end) {
    while (end < to && tokens.raw(end) !== ',') end = tokens.after(end);
    const item = itemOf(tokens, start, end);
    const isTaken = item && anchor !== undefined;
    if (isTaken) bytes.fill(SPACE, tokens.location(start - 1), tokens.location(end));
    else anchor ??= anchorOf(item);
    items.push(isTaken ? item : undefined);
  }
  return anchor === undefined ? undefined : { items, anchor };
}

function listIn(node: Node): Node[] | undefined {
  const expression = as(node, 'A_Expr');
  if (expression) return expression.kind === 'AEXPR_IN' ? as(expression.rexpr, 'List')?.items : undefined;
  // The arms of a UNION have no wrapper.
  return as(node, 'A_ArrayExpr')?.elements ?? (node as { valuesLists?: Node[] }).valuesLists;
}

/** Whether every list has found its place. */
function restore(statements: RawStmt[], lists: readonly List[]): boolean {
  const places = new Map<number | undefined, Node[]>();
  walk(statements, (node) => {
    const parsed = listIn(node);
    if (parsed) for (const item of parsed) places.set(anchorOf(item), parsed);
  });
  return lists.every(({ items, anchor }) => {
    const place = places.get(anchor);
    const parsed = place?.splice(0).reverse();
    if (!place || parsed?.length !== items.filter((item) => !item).length) return false;
    for (const item of items) place.push(item ?? (parsed.pop() as Node));
    return true;
  });
}

/** The tree that `parse` would give. Undefined for a text without long lists, or with ones that are not what they seem. */
export function parseAroundLists(
  tokens: Tokens,
  parse: (text: string) => RawStmt[] | undefined,
): RawStmt[] | undefined {
  if (tokens.all.to < LONG_LIST) return undefined;
  const bytes = Buffer.from(tokens.text);
  const lists: List[] = [];
  for (let token = 1; token < tokens.all.to; token++) {
    const list = tokens.after(token) > token + 1 && takeList(tokens, token - 1, bytes);
    if (list) lists.push(list);
  }
  const statements = lists.length > 0 ? parse(bytes.toString()) : undefined;
  return statements && restore(statements, lists) ? statements : undefined;
}
