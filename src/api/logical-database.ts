import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { EncryptedTableSchema } from './encrypted-table.ts';
import { type CustomResource, statusFields } from './resource.ts';
import { count, identifier, immutable, object } from './schema.ts';
import { UnresolvedTransactionSchema } from './unresolved-transaction.ts';

const Spec = object('The desired logical database.', {
  name: identifier('The name that clients and other resources use.', immutable('create another LogicalDatabase')),
});

const Status = object('The observed state.', {
  ...statusFields,
  topologyVersion: Type.Optional(count('The version of the Topology that was published last.')),
  firstUnit: Type.Optional(identifier('As in the Topology. A lost one is rebuilt from it.')),
  unresolvedTransactions: Type.Optional(
    Type.Array(UnresolvedTransactionSchema, { description: 'The oldest 100 unresolved branches of transactions.' }),
  ),
  encryptedTables: Type.Optional(
    Type.Array(EncryptedTableSchema, { description: 'As in the Topology. A lost one is rebuilt from them.' }),
  ),
});

export type LogicalDatabase = CustomResource<'LogicalDatabase', Static<typeof Spec>, Static<typeof Status>>;

export const logicalDatabase: KindDefinition = {
  plural: 'logicaldatabases',
  shortName: 'ldb',
  description: 'A database as applications see it, made of storage units and rules.',
  spec: Spec,
  status: Status,
  columns: [{ name: 'Database', type: 'string', jsonPath: '.spec.name' }],
};
