import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { RalError } from './errors.ts';
import { type CustomResource, statusFields } from './resource.ts';
import {
  type Algorithm,
  algorithm,
  choice,
  count,
  databaseField,
  identifier,
  immutable,
  object,
  text,
} from './schema.ts';

const MAX_READ_UNITS = 64;
const unit = identifier('A storage unit.');

const fields = {
  name: identifier('The name of the group, which rules and jobs use like that of a storage unit.'),
  writeUnit: identifier('The storage unit that takes writes and locking reads.'),
  readUnits: Type.Array(unit, { description: 'Its replicas.', minItems: 1, maxItems: MAX_READ_UNITS }),
  disabledReadUnits: Type.Array(unit, {
    description: 'Read units that get no reads. If all are listed, the write unit gets them.',
    maxItems: MAX_READ_UNITS,
  }),
  loadBalancer: algorithm('Picks a read unit: ROUND_ROBIN (the default), RANDOM or WEIGHT.'),
  readsInTransaction: choice(
    'Where a transaction that has not written reads: the write unit (Primary, the default), one read unit, or any.',
    ['Primary', 'Fixed', 'Dynamic'],
  ),
};

export const ReadwriteGroupSchema = object('A write unit with its replicas.', fields);
/** A rule as it is published: every default is filled in, and the balancer is ROUND_ROBIN, RANDOM or WEIGHT. */
export type ReadwriteGroup = Static<typeof ReadwriteGroupSchema>;

const Spec = object('The desired read/write splitting group.', {
  database: databaseField,
  ...fields,
  name: { ...fields.name, ...immutable('create another ReadwriteSplittingRule') },
  disabledReadUnits: Type.Optional(fields.disabledReadUnits),
  loadBalancer: Type.Optional(fields.loadBalancer),
  readsInTransaction: Type.Optional(fields.readsInTransaction),
});
export type ReadwriteSplittingRuleSpec = Static<typeof Spec>;

const ReplicaSchema = object('What the operator measured on a read unit.', {
  name: identifier('The read unit.'),
  delayMilliseconds: Type.Optional(count('How far it is behind the write unit. 0 once it has replayed everything.')),
  problem: Type.Optional(text('Why the delay is not known.')),
});
export type Replica = Static<typeof ReplicaSchema>;

const Status = object('The observed state.', {
  ...statusFields,
  group: Type.Optional({ ...ReadwriteGroupSchema, description: 'The live group. A lost Topology is rebuilt from it.' }),
  readUnits: Type.Optional(
    Type.Array(ReplicaSchema, { description: 'The live read units.', maxItems: MAX_READ_UNITS }),
  ),
});

export type ReadwriteSplittingRule = CustomResource<
  'ReadwriteSplittingRule',
  ReadwriteSplittingRuleSpec,
  Static<typeof Status>
>;

export const readwriteSplittingRule: KindDefinition = {
  plural: 'readwritesplittingrules',
  shortName: 'rwr',
  description: 'A group of one write unit and its replicas, which together are one data source.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Database', type: 'string', jsonPath: '.spec.database' },
    { name: 'Group', type: 'string', jsonPath: '.spec.name' },
    { name: 'Writes', type: 'string', jsonPath: '.status.group.writeUnit' },
  ],
};

type Balancing = Pick<ReadwriteSplittingRuleSpec, 'loadBalancer' | 'readsInTransaction'>;

/** In ShardingSphere 5.3, the name of a balancer also says where a transaction reads. */
export function modernBalancing({ loadBalancer, readsInTransaction }: Balancing): Balancing {
  const [, prefix, type] = /^(FIXED_REPLICA|TRANSACTION)_(.+)$/.exec(loadBalancer?.type.toUpperCase() ?? '') ?? [];
  if (type === undefined) return { loadBalancer, readsInTransaction };
  const implied = prefix === 'TRANSACTION' ? 'Dynamic' : 'Fixed';
  if (readsInTransaction && readsInTransaction !== implied) {
    const cause = `The balancer ${prefix}_${type} means ${implied} reads in a transaction, not ${readsInTransaction} ones`;
    throw new RalError('InvalidAlgorithm', `${cause}. Use the balancer ${type}.`);
  }
  return { loadBalancer: { ...loadBalancer, type }, readsInTransaction: implied };
}

/** The reverse: one balancer, under the name that ShardingSphere 5.3 has for it. */
export function classicBalancer(balancing: Balancing): Algorithm | undefined {
  const { loadBalancer, readsInTransaction = 'Primary' } = modernBalancing(balancing);
  const type = loadBalancer?.type.toUpperCase() ?? 'ROUND_ROBIN';
  if (readsInTransaction === 'Primary' || type === 'FIXED_PRIMARY') return loadBalancer;
  return { ...loadBalancer, type: `${readsInTransaction === 'Fixed' ? 'FIXED_REPLICA' : 'TRANSACTION'}_${type}` };
}

function checkUnits({ name, writeUnit, readUnits, disabledReadUnits = [] }: ReadwriteSplittingRuleSpec): void {
  const members = [writeUnit, ...readUnits];
  const twice = members.find((member, index) => members.indexOf(member) !== index);
  if (twice) throw new RalError('InvalidRule', `Group ${name} lists the storage unit ${twice} twice. List it once.`);
  const stranger = disabledReadUnits.find((disabled) => !readUnits.includes(disabled));
  if (!stranger) return;
  throw new RalError('InvalidRule', `Group ${name} has no read unit ${stranger}. Take it out of disabledReadUnits.`);
}

/** Checks what needs no other resource, except the balancer's own settings. */
export function resolveGroup(spec: ReadwriteSplittingRuleSpec): ReadwriteGroup {
  checkUnits(spec);
  const { name, writeUnit, readUnits, disabledReadUnits = [] } = spec;
  const { loadBalancer, readsInTransaction = 'Primary' } = modernBalancing(spec);
  const chosen: Algorithm | undefined = loadBalancer && { ...loadBalancer, type: loadBalancer.type.toUpperCase() };
  const primaryOnly = chosen?.type === 'FIXED_PRIMARY';
  return {
    name,
    writeUnit,
    readUnits,
    disabledReadUnits: readUnits.filter((each) => primaryOnly || disabledReadUnits.includes(each)),
    loadBalancer: chosen && !primaryOnly ? chosen : { type: 'ROUND_ROBIN' },
    readsInTransaction,
  };
}

export function enabledReadUnits({ readUnits, disabledReadUnits }: ReadwriteGroup): string[] {
  return readUnits.filter((unit) => !disabledReadUnits.includes(unit));
}
