import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { type CustomResource, statusFields } from './resource.ts';
import { cel, choice, count, databaseField, identifier, immutable, object, secretKeyRef, text } from './schema.ts';

export const ConnectionSchema = object('How to reach the real database.', {
  engine: Type.Optional(
    choice('The kind of server; MySQL covers MariaDB. Defaults to PostgreSQL.', ['PostgreSQL', 'MySQL']),
  ),
  host: text('The host name or address of the server.', { minLength: 1, maxLength: 253 }),
  port: count('The TCP port of the server.', { minimum: 1, maximum: 65535 }),
  database: identifier('The name of the database on that server.'),
  user: identifier('The user to log in as.'),
  passwordSecretRef: Type.Optional(secretKeyRef('Where the password is kept.')),
  tls: Type.Optional(
    object('Encryption of the connection.', {
      mode: choice('As sslmode in libpq. Without a tls section, prefer.', [
        'disable',
        'prefer',
        'require',
        'verify-ca',
        'verify-full',
      ]),
      caSecretRef: Type.Optional(secretKeyRef('PEM certificates to trust in place of the system ones.')),
      allowPublicKeyRetrieval: Type.Optional(
        Type.Boolean({
          description: 'Whether MySQL may get the password without TLS, under a key that nothing verifies.',
        }),
      ),
    }),
  ),
  timeoutMilliseconds: Type.Optional(count('How long to wait for a connection. Defaults to 30000.', { minimum: 1 })),
});
export type Connection = Static<typeof ConnectionSchema>;

export type Engine = NonNullable<Connection['engine']>;

export function engineOf({ engine = 'PostgreSQL' }: Connection): Engine {
  return engine;
}

/** Why a unit cannot join a database that has `other`. */
export function mixedEngines(database: string, unit: string, other: { name: string; connection: Connection }): string {
  return (
    `The database ${database} is on ${engineOf(other.connection)}, as its storage unit ${other.name} is, and ${unit} ` +
    'is not. A logical database has one engine: put this unit into another.'
  );
}

export const DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS = 30_000;

const POOL_DEFAULTS = { maxSize: 50, minSize: 0, idleTimeoutMilliseconds: 60_000, maxLifetimeMilliseconds: 1_800_000 };
const upTo = { maximum: 2_147_483_647 };

export const PoolSchema = object('The connections that each proxy keeps to this unit.', {
  maxSize: Type.Optional(count(`Connections, at most. Defaults to ${POOL_DEFAULTS.maxSize}.`, { minimum: 1, ...upTo })),
  minSize: Type.Optional(count(`Idle ones that are kept, up to maxSize. Defaults to ${POOL_DEFAULTS.minSize}.`, upTo)),
  idleTimeoutMilliseconds: Type.Optional(
    count(`How long the others may idle; 0 for ever. Defaults to ${POOL_DEFAULTS.idleTimeoutMilliseconds}.`, upTo),
  ),
  maxLifetimeMilliseconds: Type.Optional(
    count(`The age at which one is replaced; 0 for never. Defaults to ${POOL_DEFAULTS.maxLifetimeMilliseconds}.`, upTo),
  ),
});
export type Pool = Static<typeof PoolSchema>;

/** A pool with every default filled in. */
export function poolSettings(pool: Pool | undefined): Required<Pool> {
  const settings = { ...POOL_DEFAULTS, ...pool };
  return { ...settings, minSize: Math.min(settings.minSize, settings.maxSize) };
}

const Spec = object(
  'The desired storage unit.',
  {
    role: Type.Optional(
      choice(
        'Storage holds the tables of one logical database. MigrationSource is only read, by migration jobs.',
        ['Storage', 'MigrationSource'],
        { default: 'Storage', ...immutable('create another StorageUnit') },
      ),
    ),
    database: Type.Optional(databaseField),
    name: identifier('The name that rules and jobs use.', immutable('create another StorageUnit')),
    connection: ConnectionSchema,
    pool: Type.Optional(PoolSchema),
  },
  cel({
    rule: "has(self.database) == (self.role == 'Storage')",
    message: 'set database for the role Storage, and leave it out for the role MigrationSource',
  }),
);

const Status = object('The observed state.', {
  ...statusFields,
  serverVersion: Type.Optional(text('The version that the server reported.')),
  connection: Type.Optional({
    ...ConnectionSchema,
    description: 'The live connection: the last one that worked. A lost Topology is rebuilt from it.',
  }),
});

export type StorageUnit = CustomResource<'StorageUnit', Static<typeof Spec>, Static<typeof Status>>;

export const storageUnit: KindDefinition = {
  plural: 'storageunits',
  shortName: 'su',
  description: 'A real database: storage for a logical database, or the source of a migration.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Database', type: 'string', jsonPath: '.spec.database' },
    { name: 'Role', type: 'string', jsonPath: '.spec.role' },
    { name: 'Host', type: 'string', jsonPath: '.spec.connection.host', priority: 1 },
    { name: 'Version', type: 'string', jsonPath: '.status.serverVersion', priority: 1 },
  ],
};
