import type { FuncCall, Node, RangeVar } from 'libpg-query';

type KeysOf<Union> = Union extends unknown ? keyof Union : never;
export type Kind = KeysOf<Node>;
export type Body<K extends Kind> = Extract<Node, Record<K, unknown>>[K];

export const WRITES = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'] as const;

export const isWrite = (node: Node): boolean => WRITES.some((kind) => kind in node);

export function kindOf(node: Node): Kind {
  return Object.keys(node)[0] as Kind;
}

export function as<K extends Kind>(node: Node | undefined, kind: K): Body<K> | undefined {
  return (node as Partial<Record<K, Body<K>>> | undefined)?.[kind];
}

export function allAs<K extends Kind>(nodes: readonly Node[] | undefined, kind: K): Body<K>[] {
  return (nodes ?? []).flatMap((node) => as(node, kind) ?? []) as Body<K>[];
}

/** In items. The keys within such a list are noted once, as a plan searches its statement dozens of times. */
const LONG_LIST = 256;
const keysWithin = new WeakMap<object, ReadonlySet<string>>();

const isLong = (value: unknown): value is unknown[] => Array.isArray(value) && value.length >= LONG_LIST;

function noteKeys(value: unknown, keys: Set<string>): void {
  if (isLong(value)) for (const key of keysOf(value)) keys.add(key);
  else if (Array.isArray(value)) for (const item of value) noteKeys(item, keys);
  else if (typeof value === 'object') {
    for (const key in value) {
      keys.add(key);
      if (key !== 'A_Const') noteKeys((value as Record<string, unknown>)[key], keys);
    }
  }
}

function keysOf(list: readonly unknown[]): ReadonlySet<string> {
  const known = keysWithin.get(list);
  if (known) return known;
  const keys = new Set<string>();
  for (const item of list) noteKeys(item, keys);
  keysWithin.set(list, keys);
  return keys;
}

function childrenOf(value: object, wanted: readonly string[] | undefined): readonly unknown[] {
  if (wanted && isLong(value) && !wanted.some((key) => keysOf(value).has(key))) return [];
  if (Array.isArray(value)) return value;
  return 'A_Const' in value ? [] : Object.values(value);
}

/**
 * Visits every object under a value, parents first, but for the insides of constants. Returning false skips an object's
 * children. A visitor that cares only for objects with one of the `wanted` keys may be spared others.
 */
export function walk(value: unknown, visit: (node: Node) => unknown, wanted?: readonly string[]): void {
  const pending = [value];
  while (pending.length > 0) {
    const next = pending.pop();
    if (typeof next !== 'object' || next === null) continue;
    if (!Array.isArray(next) && visit(next as Node) === false) continue;
    const children = childrenOf(next, wanted);
    for (let at = children.length - 1; at >= 0; at--) pending.push(children[at]);
  }
}

export function findAll<K extends Kind>(value: unknown, kind: K): Body<K>[] {
  const found: Body<K>[] = [];
  walk(
    value,
    (node) => {
      const body = as(node, kind);
      if (body) found.push(body);
    },
    [kind],
  );
  return found;
}

/** Typed fields hold these without a wrapper, so `findAll` would miss some. */
export function rangeVars(value: unknown): RangeVar[] {
  const found: RangeVar[] = [];
  walk(
    value,
    (node) => {
      if ('relname' in node) found.push(node as RangeVar);
    },
    ['relname'],
  );
  return found;
}

/** The parts of a dotted name, with * for a star. */
export function names(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => as(node, 'String')?.sval ?? '*');
}

/** The name of a column without its qualifiers, or '' for another expression. */
export function lastName(node: Node | undefined): string {
  return names(as(node, 'ColumnRef')?.fields).at(-1) ?? '';
}

/** The conditions that AND joins, at any depth. */
export function conjuncts(node: Node | undefined): Node[] {
  const logic = as(node, 'BoolExpr');
  if (logic?.boolop === 'AND_EXPR') return (logic.args ?? []).flatMap(conjuncts);
  return node ? [node] : [];
}

export function functionName(call: FuncCall): string {
  return names(call.funcname).at(-1) ?? '';
}

/** The name, unless a schema other than pg_catalog qualifies it. */
export function builtInName(nodes: readonly Node[] | undefined): string | undefined {
  const [first, second] = names(nodes);
  if (second === undefined) return first;
  return first === 'pg_catalog' ? second : undefined;
}

export function stringOf(node: Node | undefined): string | undefined {
  const constant = as(node, 'A_Const')?.sval ?? as(node, 'String');
  return constant && (constant.sval ?? '');
}

/** A statement's options by name, as text. One without a value is 'true'. */
export function optionsOf(options: readonly Node[] | undefined): Map<string, string> {
  const textOf = (arg: Node | undefined): string => {
    const [flag, integer] = [as(arg, 'Boolean'), as(arg, 'Integer')];
    if (flag) return String(flag.boolval ?? false);
    return integer ? String(integer.ival ?? 0) : (stringOf(arg) ?? 'true');
  };
  return new Map(allAs(options, 'DefElem').map(({ defname = '', arg }) => [defname, textOf(arg)]));
}

export function isOn(option: string | undefined): boolean {
  return option !== undefined && !/^(false|off|0)$/i.test(option);
}
