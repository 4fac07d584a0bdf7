import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { goalField, reshardingOptions } from './resharding-options.ts';
import { type CustomResource, statusFields } from './resource.ts';
import { algorithm, cel, choice, count, databaseField, identifier, immutable, object, text } from './schema.ts';

const StrategySchema = object(
  'How a row picks its target.',
  {
    type: choice('Standard reads one column, Complex several, Hint a value from the client, None nothing.', [
      'Standard',
      'Complex',
      'Hint',
      'None',
    ]),
    columns: Type.Optional(Type.Array(identifier('A column.'), { description: 'The sharding columns.', maxItems: 32 })),
    algorithm: Type.Optional(algorithm('Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL.')),
  },
  cel(
    { rule: "has(self.algorithm) == (self.type != 'None')", message: 'every type but None needs an algorithm' },
    {
      rule: "self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)",
      message: 'a Standard strategy needs exactly one column',
    },
    {
      rule: "self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)",
      message: 'a Complex strategy needs columns',
    },
  ),
);
export type Strategy = Static<typeof StrategySchema>;

const autoShardingFields = {
  column: identifier('The sharding column.'),
  algorithm: algorithm('MOD, HASH_MOD, VOLUME_RANGE, BOUNDARY_RANGE or AUTO_INTERVAL.'),
};

/** What a Topology takes over from a rule unchanged. */
const routingFields = {
  databaseStrategy: Type.Optional({ ...StrategySchema, description: 'How a row picks its storage unit.' }),
  tableStrategy: Type.Optional({ ...StrategySchema, description: 'How a row picks its table inside a unit.' }),
  keyGenerator: Type.Optional(
    object('Fills a column that an INSERT leaves out.', {
      column: identifier('The column to fill.'),
      algorithm: algorithm('SNOWFLAKE or UUID.'),
    }),
  ),
  audit: Type.Optional(
    object('Checks that a statement must pass.', {
      auditors: Type.Array(algorithm('DML_SHARDING_CONDITIONS.'), { description: 'The checks.', maxItems: 8 }),
      allowHintDisable: Type.Boolean({ description: 'Whether a comment hint may switch the checks off.' }),
    }),
  ),
  referenceGroup: Type.Optional(
    identifier('Tables that name the same group are bound: they shard alike, so joins stay within a shard.'),
  ),
};

export const DataNodeSchema = object('A physical table.', {
  unit: identifier('The storage unit or read/write splitting group that holds it.'),
  table: identifier('Its name there.'),
  alias: Type.Optional(identifier('The name that the rule gives it, where resharding gave it another.')),
});

const FormerLayoutSchema = object('A layout that the rows have left.', {
  placement: text('A hash of how it placed rows, by which a stale rule is known.'),
  nodes: Type.Array(DataNodeSchema, { description: 'Its tables that are kept, out of reach.', maxItems: 4096 }),
  job: Type.Optional(text('The id of the job that moved them, which therefore never runs again.')),
  rolledBack: Type.Optional(Type.Boolean({ description: 'That job made this layout, and was rolled back.' })),
  abandoned: Type.Optional(
    Type.Boolean({ description: 'No job answers for its tables, as after one that was deleted before its cut-over.' }),
  ),
});

export const TableLayoutSchema = object('Where the rows of one logical table are.', {
  name: identifier('The logical table.'),
  type: choice('Sharded splits rows over the nodes, Broadcast keeps all on each, Single has one node.', [
    'Sharded',
    'Broadcast',
    'Single',
  ]),
  nodes: Type.Array(DataNodeSchema, { description: 'The physical tables; with auto, in shard order.', maxItems: 4096 }),
  auto: Type.Optional(object('The algorithm gives the position in nodes.', autoShardingFields)),
  ...routingFields,
  generation: Type.Optional(count('1, or left out, until the table is resharded.', { minimum: 1 })),
  former: Type.Optional(Type.Array(FormerLayoutSchema, { description: 'Earlier layouts, oldest first.' })),
});

const expression = text('A name or an inline expression.', { minLength: 1, maxLength: 65536 });

const shardingFields = {
  auto: Type.Optional(
    object('Shard i is the table <table>_<i>, on the storage units in turn.', {
      storageUnits: Type.Array(expression, { description: 'The units, in order.', minItems: 1, maxItems: 4096 }),
      ...autoShardingFields,
    }),
  ),
  dataNodes: Type.Optional(
    Type.Array(expression, {
      description: 'The physical tables as unit.table, for example ds_${0..1}.t_order_${0..3}.',
      minItems: 1,
      maxItems: 4096,
    }),
  ),
};

const STRATEGIES_NEED_NODES = {
  rule: 'has(self.dataNodes) || !(has(self.databaseStrategy) || has(self.tableStrategy))',
  message: 'databaseStrategy and tableStrategy go with dataNodes',
};

export const PlacementSchema = object(
  'How a table is sharded, in the fields of a ShardingRule.',
  { ...shardingFields, ...routingFields },
  cel(
    { rule: 'has(self.auto) != has(self.dataNodes)', message: 'set exactly one of auto and dataNodes' },
    STRATEGIES_NEED_NODES,
  ),
);
export type Placement = Static<typeof PlacementSchema>;

const PolicySchema = object(
  'What an edit that would move rows does. With this section, a table that has had no rule stays where it is until ' +
    'it is resharded. The fields beside policy are those of the jobs that Automatic starts.',
  {
    policy: choice('Manual waits for a ReshardingJob. Automatic starts one.', ['Manual', 'Automatic']),
    goal: Type.Optional({ ...goalField, description: 'How far the job goes. Defaults to Committed.' }),
    ...reshardingOptions,
  },
);

const Spec = object(
  'The desired placement of one logical table. Set one of auto, dataNodes and broadcast.',
  {
    database: databaseField,
    table: identifier('The logical table.', immutable('create another ShardingRule')),
    ...shardingFields,
    broadcast: Type.Optional(Type.Boolean({ description: 'Keep a whole copy of the table on every data source.' })),
    ...routingFields,
    resharding: Type.Optional(PolicySchema),
  },
  cel(
    {
      rule: '[has(self.auto), has(self.dataNodes), has(self.broadcast) && self.broadcast].exists_one(chosen, chosen)',
      message: 'set exactly one of auto, dataNodes and broadcast',
    },
    STRATEGIES_NEED_NODES,
  ),
);
export type ShardingRuleSpec = Static<typeof Spec>;

const Status = object('The observed state.', {
  ...statusFields,
  shards: Type.Optional(count('The number of physical tables in the live layout.')),
  layout: Type.Optional({ ...TableLayoutSchema, description: 'The live layout. A lost Topology is rebuilt from it.' }),
});

export type ShardingRule = CustomResource<'ShardingRule', ShardingRuleSpec, Static<typeof Status>>;

export const shardingRule: KindDefinition = {
  plural: 'shardingrules',
  shortName: 'shr',
  description: 'Where the rows of one logical table belong. An edit never reroutes rows that have not moved.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Database', type: 'string', jsonPath: '.spec.database' },
    { name: 'Table', type: 'string', jsonPath: '.spec.table' },
    { name: 'Shards', type: 'integer', jsonPath: '.status.shards' },
  ],
};

export function placementIn(spec: ShardingRuleSpec): Placement {
  const { database: _, table: __, broadcast: ___, resharding: ____, ...placement } = spec;
  return placement;
}
