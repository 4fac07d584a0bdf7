import type { Call } from '../sql/call.ts';
import { Routed } from '../sql/routed.ts';
import { Shape } from '../sql/shape.ts';
import type { Route } from '../sql/statement.ts';

const physical = new WeakSet<Shape>();

/** It names physical columns already, as do the statements that the planner makes of its parts. */
export const isPhysical = (shape: Shape): boolean => physical.has(shape);

export const literalsOf = ({ tokens }: Shape): string[] => tokens.literals.tokens.map((token) => tokens.raw(token));

/** It stays out of the parser's caches, where the same text may be a logical statement. */
export function physicalShape(logical: Shape, text: string): Shape {
  const parsed = logical.dialect.read(text);
  if (!('node' in parsed)) throw new Error('a statement was rewritten to one of another kind');
  const shape = new Shape(logical.dialect, parsed, logical.hint, (sql) => {
    const part = physicalShape(logical, sql);
    return new Routed(part, sql, literalsOf(part));
  });
  physical.add(shape);
  return shape;
}

/** For a statement that is run once. */
export async function routePhysical(logical: Shape, text: string, { context, bound }: Call): Promise<Route> {
  const shape = physicalShape(logical, text);
  return new Routed(shape, text, literalsOf(shape)).route(context, bound);
}
