import { hashOf } from './digest.ts';
import { TOPOLOGY_FORMAT, type Topology } from './topology.ts';

type Spec = Topology['spec'];

export function digestOf(spec: Spec): string {
  const { digest: _, ...fields } = spec;
  return hashOf(fields);
}

// A digest costs as much as the database is large, and every job and proxy asks about the same cached copy.
const verdicts = new WeakMap<Spec, boolean>();

/** Whether an operator wrote this, in a format that this version knows. The spec must not be changed afterwards. */
export function readable(spec: Spec): boolean {
  const isReadable = verdicts.get(spec) ?? (spec.format <= TOPOLOGY_FORMAT && spec.digest === digestOf(spec));
  verdicts.set(spec, isReadable);
  return isReadable;
}
