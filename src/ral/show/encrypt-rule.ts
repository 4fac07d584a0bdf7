import type { KeyedAlgorithm } from '../../api/encrypt-rule.ts';
import { databaseOf, encryptRulesOf, type Scope } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { propertiesOf, type ResultSet, tabulate } from './result.ts';

function maskedProperties(algorithm: KeyedAlgorithm | undefined): string {
  const masked = Object.keys(algorithm?.secretProperties ?? {}).map((name) => [name, '******']);
  return propertiesOf(
    algorithm && { ...algorithm, properties: { ...algorithm.properties, ...Object.fromEntries(masked) } },
  );
}

export function showEncryptRules(scope: Scope, { database, name }: StatementOf<'ShowEncryptRules'>): ResultSet {
  const rules = encryptRulesOf(scope.catalog, databaseOf(scope, database)).map(({ spec }) => spec);
  const columns = rules
    .filter(({ table }) => table === (name ?? table))
    .flatMap((rule) => rule.columns.map((column) => ({ ...column, rule })));
  return tabulate(columns, {
    table: ({ rule }) => rule.table,
    logic_column: (column) => column.name,
    cipher_column: ({ cipher }) => cipher.column,
    plain_column: ({ plain }) => plain?.column,
    assisted_query_column: ({ assistedQuery }) => assistedQuery?.column,
    like_query_column: ({ likeQuery }) => likeQuery?.column,
    encryptor_type: ({ cipher }) => cipher.algorithm.type,
    encryptor_props: ({ cipher }) => maskedProperties(cipher.algorithm),
    assisted_query_type: ({ assistedQuery }) => assistedQuery?.algorithm.type,
    assisted_query_props: ({ assistedQuery }) => maskedProperties(assistedQuery?.algorithm),
    like_query_type: ({ likeQuery }) => likeQuery?.algorithm.type,
    like_query_props: ({ likeQuery }) => maskedProperties(likeQuery?.algorithm),
    query_with_cipher_column: (column) => column.queryWithCipherColumn ?? column.rule.queryWithCipherColumn ?? true,
  });
}
