import { type Static, Type } from '@sinclair/typebox';
import { ClaimSchema } from './claim.ts';
import type { KindDefinition } from './definition.ts';
import { EncryptedTableSchema } from './encrypted-table.ts';
import { ReadwriteGroupSchema } from './readwrite-splitting-rule.ts';
import { type CustomResource, GROUP, statusFields } from './resource.ts';
import { cel, count, databaseField, identifier, object, text } from './schema.ts';
import { type DataNodeSchema, TableLayoutSchema } from './sharding-rule.ts';
import { ConnectionSchema, PoolSchema } from './storage-unit.ts';

export const TOPOLOGY_FORMAT = 1;

/** A proxy gives this annotation a new value after DDL, so that the others read the catalog again. */
export const SCHEMA_VERSION_ANNOTATION = `${GROUP}/schema-version`;

export type DataNode = Static<typeof DataNodeSchema>;
export type TableLayout = Static<typeof TableLayoutSchema>;

const Spec = object('What is live. Written by the operator alone.', {
  format: count('The version of this stored format.', { minimum: 1 }),
  database: databaseField,
  version: count(
    'Goes up with every change.',
    cel({ rule: 'self >= oldSelf', message: 'a Topology never goes back to an earlier version' }),
  ),
  storageUnits: Type.Array(
    object('A storage unit.', {
      name: identifier('The name of the unit.'),
      connection: ConnectionSchema,
      pool: Type.Optional(PoolSchema),
    }),
    { description: 'The live storage units, by name.', maxItems: 4096 },
  ),
  readwriteGroups: Type.Optional(
    Type.Array(ReadwriteGroupSchema, { description: 'The live read/write splitting groups, by name.', maxItems: 2048 }),
  ),
  firstUnit: Type.Optional(identifier('The write unit of the first data source. If left out, the first by name.')),
  tables: Type.Array(TableLayoutSchema, { description: 'The live layouts, by name.', maxItems: 10000 }),
  encryptedTables: Type.Optional(
    Type.Array(EncryptedTableSchema, { description: 'The tables with encrypted columns, by name.', maxItems: 4096 }),
  ),
  claims: Type.Optional(Type.Array(ClaimSchema, { description: 'What jobs are working on.', maxItems: 1024 })),
  digest: Type.Optional(text('A hash of the other fields, by which the operator knows its own work from an edit.')),
});

const Status = object('The observed state.', statusFields);

export type Topology = CustomResource<'Topology', Static<typeof Spec>, Static<typeof Status>>;

export const topology: KindDefinition = {
  plural: 'topologies',
  shortName: 'topo',
  description: 'The live storage units and table layouts of one logical database, as the operator publishes them.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Database', type: 'string', jsonPath: '.spec.database' },
    { name: 'Version', type: 'integer', jsonPath: '.spec.version' },
  ],
};

export function describeNode(node: DataNode): string {
  return `${node.unit}.${node.table}`;
}

/** In the order of their first nodes. */
export function unitsOf(layout: TableLayout): string[] {
  return [...new Set(layout.nodes.map((node) => node.unit))];
}
