import type { Registry } from 'prom-client';
import { KINDS, type RalKind, type RalResource } from '../../api/kinds.ts';
import { findCondition } from '../../api/resource.ts';
import { addGauge, type Sample } from '../../runtime/gauges.ts';
import type { Cache } from '../../store/cache.ts';

const STATES = ['ready', 'reconciling', 'stalled', 'paused'] as const;

function stateOf(resource: RalResource): (typeof STATES)[number] {
  const holds = (type: string): boolean => findCondition(resource, type)?.status === 'True';
  if (holds('Stalled')) return 'stalled';
  if (holds('Reconciling') || resource.status?.observedGeneration !== resource.metadata.generation)
    return 'reconciling';
  return holds('Ready') ? 'ready' : 'paused';
}

export function addResourceGauges(registry: Registry, cache: Cache): void {
  const kinds = Object.keys(KINDS) as RalKind[];
  addGauge(registry, { name: 'ral_resources', help: 'Resources in each state.', labelNames: ['kind', 'state'] }, () =>
    kinds.flatMap((kind) => {
      const states = cache.list(kind).map(stateOf);
      return STATES.map((state): Sample => [{ kind, state }, states.filter((each) => each === state).length]);
    }),
  );
  const unresolved = { name: 'ral_unresolved_transactions', help: 'Branches that the operator cannot end yet.' };
  addGauge(registry, { ...unresolved, labelNames: ['database', 'type'] }, () =>
    cache.list('LogicalDatabase').flatMap(({ spec, status }) =>
      ['XA', 'BASE'].map((type): Sample => {
        const own = status?.unresolvedTransactions?.filter((branch) => branch.type === type);
        return [{ database: spec.name, type }, own?.length ?? 0];
      }),
    ),
  );
  const help = '1 for each resource that needs a person.';
  addGauge(registry, { name: 'ral_resource_stalled', help, labelNames: ['kind', 'name', 'reason'] }, () =>
    kinds
      .flatMap((kind) => cache.list(kind))
      .filter((resource) => stateOf(resource) === 'stalled')
      .map((resource) => {
        const reason = findCondition(resource, 'Stalled')?.reason ?? '';
        return [{ kind: resource.kind, name: resource.metadata.name, reason }, 1];
      }),
  );
}
