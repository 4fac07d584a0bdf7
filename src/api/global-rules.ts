// The authority, transaction and parser rules, which are parts of the EngineConfig.
import { type Static, type TInteger, type TObject, type TOptional, Type } from '@sinclair/typebox';
import { RalError } from './errors.ts';
import { algorithm, choice, count, identifier, object, secretKeyRef } from './schema.ts';

/** In a user's databases, it stands for every one. */
export const ALL_DATABASES = '*';

const UserSchema = object('Someone who may log in to a proxy.', {
  name: identifier('The name to log in with.'),
  passwordSecretRef: secretKeyRef('Where the password is kept.'),
  administrator: Type.Optional(Type.Boolean({ description: 'Whether the user may run RAL that changes or exports.' })),
  databases: Type.Optional(
    Type.Array(identifier('A logical database, or * for all.'), {
      description: 'The databases that the user reaches. If left out: all for an administrator, and otherwise none.',
      maxItems: 1024,
    }),
  ),
});
export type AuthorityUser = Static<typeof UserSchema>;

export const AuthoritySchema = object('Who may use the proxies.', {
  users: Type.Array(UserSchema, {
    description: 'The users.',
    maxItems: 4096,
    'x-kubernetes-list-type': 'map',
    'x-kubernetes-list-map-keys': ['name'],
  }),
});

export function mayUse({ administrator, databases }: AuthorityUser, database: string): boolean {
  return databases ? databases.includes(ALL_DATABASES) || databases.includes(database) : administrator === true;
}

export const TransactionSchema = object('How a transaction over several data sources commits.', {
  defaultType: choice('LOCAL commits each in turn, XA prepares first, and BASE undoes what was committed in vain.', [
    'LOCAL',
    'XA',
    'BASE',
  ]),
  provider: Type.Optional(
    algorithm('Atomikos, Narayana, Bitronix or Seata. It is only shown: the coordinator is built in.'),
  ),
});

const PROVIDERS = { XA: ['Atomikos', 'Narayana', 'Bitronix'], BASE: ['Seata'] };

/** The grammar puts a bare name in capitals. */
export function providerName(written: string): string {
  return (
    Object.values(PROVIDERS)
      .flat()
      .find((name) => name.toUpperCase() === written.toUpperCase()) ?? written
  );
}

/** With LOCAL, the provider of either other type may stay, as connections can choose those. */
export function checkTransactionRule({ defaultType, provider }: Static<typeof TransactionSchema>): void {
  const known = defaultType === 'LOCAL' ? Object.values(PROVIDERS).flat() : PROVIDERS[defaultType];
  if (!provider || known.includes(providerName(provider.type))) return;
  const remedy = `Give ${known.join(' or ')}, or leave it out.`;
  throw new RalError('InvalidAlgorithm', `${provider.type} is no provider for ${defaultType} transactions. ${remedy}`);
}

export interface CacheSize {
  initialCapacity: number;
  maximumSize: number;
}

export interface SqlParserSettings {
  parseComments: boolean;
  parseTreeCache: CacheSize;
  statementCache: CacheSize;
}

const PARSE_TREE_CACHE: CacheSize = { initialCapacity: 128, maximumSize: 1024 };
const STATEMENT_CACHE: CacheSize = { initialCapacity: 2000, maximumSize: 65535 };

function cache(description: string, defaults: CacheSize): TObject<Record<keyof CacheSize, TOptional<TInteger>>> {
  const { initialCapacity, maximumSize } = defaults;
  return object(description, {
    initialCapacity: Type.Optional(
      count(`Only shown, as caches here grow on demand. Defaults to ${initialCapacity}.`, { maximum: 2_147_483_647 }),
    ),
    maximumSize: Type.Optional(
      count(`Entries, at most. Defaults to ${maximumSize}.`, { minimum: 1, maximum: 1_000_000 }),
    ),
  });
}

export const SqlParserSchema = object('How the proxies read SQL.', {
  parseComments: Type.Optional(Type.Boolean({ description: 'Whether hints in comments count. Defaults to false.' })),
  parseTreeCache: Type.Optional(cache('The cache of parsed shapes: statements without literals.', PARSE_TREE_CACHE)),
  statementCache: Type.Optional(cache('The cache of whole statements.', STATEMENT_CACHE)),
});

/** The parser rule with every default filled in. */
export function sqlParserSettings(rule: Static<typeof SqlParserSchema> | undefined): SqlParserSettings {
  return {
    parseComments: rule?.parseComments ?? false,
    parseTreeCache: { ...PARSE_TREE_CACHE, ...rule?.parseTreeCache },
    statementCache: { ...STATEMENT_CACHE, ...rule?.statementCache },
  };
}
