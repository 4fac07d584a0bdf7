import { RalError } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import type { TrafficRule } from '../../api/traffic-rule.ts';
import { createBalancer } from '../../rules/balancer.ts';
import { createTrafficMatcher } from '../../rules/traffic.ts';
import type { StatementOf, TrafficDefinition } from '../statement.ts';
import { plainAlgorithm } from './algorithm.ts';
import { type Draft, refuseRepeats } from './draft.ts';

/** Leaves room to put a rule between two others in Git. */
const ORDER_STEP = 10;

function specOf(definition: TrafficDefinition, order: number | undefined): TrafficRule['spec'] {
  const { name, labels } = definition;
  const algorithm = plainAlgorithm(definition.algorithm);
  const loadBalancer = definition.loadBalancer && plainAlgorithm(definition.loadBalancer);
  createTrafficMatcher(algorithm);
  createBalancer(loadBalancer, []);
  return {
    name,
    ...(order !== undefined && { order }),
    ...(labels && { labels: [...new Set(labels)] }),
    algorithm,
    ...(loadBalancer && { loadBalancer }),
  };
}

function findRule({ catalog }: Draft, name: string): TrafficRule | undefined {
  return catalog.list('TrafficRule', ({ spec }) => spec.name === name)[0];
}

function unknownRule(name: string): RalError {
  return new RalError('UnknownRule', `There is no traffic rule ${name}. SHOW TRAFFIC RULES lists them.`);
}

export function createTrafficRules(draft: Draft, { rules, ifNotExists }: StatementOf<'CreateTrafficRules'>): void {
  refuseRepeats(rules, 'name', 'traffic rule');
  for (const definition of rules) {
    const last = Math.max(0, ...draft.catalog.list('TrafficRule').map(({ spec }) => spec.order ?? 0));
    const spec = specOf(definition, last + ORDER_STEP);
    const existing = findRule(draft, spec.name);
    if (existing && !ifNotExists) {
      throw new RalError('DuplicateRule', `The traffic rule ${spec.name} exists. Alter it, or add IF NOT EXISTS.`);
    }
    if (existing) draft.put(existing);
    else draft.create('TrafficRule', resourceName(spec.name), spec);
  }
}

export function alterTrafficRules(draft: Draft, { rules }: StatementOf<'AlterTrafficRules'>): void {
  refuseRepeats(rules, 'name', 'traffic rule');
  for (const definition of rules) {
    const rule = findRule(draft, definition.name);
    if (!rule) throw draft.cannotEdit(`the traffic rule ${definition.name}`, unknownRule(definition.name));
    draft.put({ ...rule, spec: specOf(definition, rule.spec.order) });
  }
}

export function dropTrafficRules(draft: Draft, { names, ifExists }: StatementOf<'DropTrafficRules'>): void {
  for (const name of new Set(names)) {
    const rule = findRule(draft, name);
    if (rule) draft.delete(rule);
    else draft.skipAbsent(`the traffic rule ${name}`, ifExists, unknownRule(name));
  }
}
