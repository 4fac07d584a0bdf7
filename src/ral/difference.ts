import { isDeepStrictEqual } from 'node:util';
import type { Resource } from '../api/kinds.ts';
import { isMapping, schemaOf, withDefaults } from '../api/resource-schema.ts';

/** One field of a spec. A list counts as one field, as it does to kubectl apply. */
export interface Difference {
  path: string[];
  before?: unknown;
  after?: unknown;
}

export function valueAt(value: unknown, path: readonly string[]): unknown {
  return path.reduce((inner, key) => (isMapping(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined), value);
}

function compare(before: unknown, after: unknown, path: string[]): Difference[] {
  if (isDeepStrictEqual(before, after)) return [];
  // An empty section can ask for something, as a job's `check` does.
  if (before === undefined && isDeepStrictEqual(after, {})) return [{ path, after }];
  const [old, wanted] = [before ?? {}, after ?? {}];
  if (!isMapping(old) || !isMapping(wanted)) return [{ path, before, after }];
  return Object.keys({ ...old, ...wanted }).flatMap((key) =>
    compare(valueAt(old, [key]), valueAt(wanted, [key]), [...path, key]),
  );
}

function specOf(resource: Resource | undefined): unknown {
  return resource && valueAt(withDefaults(schemaOf(resource.kind), resource), ['spec']);
}

/** A Secret has no spec, so none of its values is ever among these. */
export function specDifferences(before: Resource | undefined, after: Resource | undefined): Difference[] {
  return compare(specOf(before), specOf(after), ['spec']);
}
