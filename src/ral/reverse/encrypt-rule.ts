import type { EncryptRuleSpec, KeyedAlgorithm, RuleColumn } from '../../api/encrypt-rule.ts';
import { block, name, parts, properties, setting, text } from './terms.ts';

function keyedAlgorithm(chosen: KeyedAlgorithm): string {
  return `TYPE(${parts(`NAME=${text(chosen.type)}`, properties({ ...chosen.properties, ...chosen.secretProperties }))})`;
}

function typed(keyword: string, typeKeyword: string, form: RuleColumn['plain']): string | undefined {
  return form && parts(`${keyword}=${name(form.column)}`, form.dataType && `${typeKeyword}=${text(form.dataType)}`);
}

function column(given: RuleColumn): string {
  const { plain, cipher, assistedQuery, likeQuery } = given;
  const clauses = [
    parts(
      typed('NAME', 'DATA_TYPE', { column: given.name, dataType: given.dataType }),
      typed('PLAIN', 'PLAIN_DATA_TYPE', plain),
      typed('CIPHER', 'CIPHER_DATA_TYPE', cipher),
      typed('ASSISTED_QUERY_COLUMN', 'ASSISTED_QUERY_DATA_TYPE', assistedQuery),
      typed('LIKE_QUERY_COLUMN', 'LIKE_QUERY_DATA_TYPE', likeQuery),
    ),
    `ENCRYPT_ALGORITHM(${keyedAlgorithm(cipher.algorithm)})`,
    assistedQuery && `ASSISTED_QUERY_ALGORITHM(${keyedAlgorithm(assistedQuery.algorithm)})`,
    likeQuery && `LIKE_QUERY_ALGORITHM(${keyedAlgorithm(likeQuery.algorithm)})`,
    setting('QUERY_WITH_CIPHER_COLUMN', given.queryWithCipherColumn),
    setting('EXACT_MATCH', given.exactMatch),
  ];
  return `\n    (${clauses.filter(Boolean).join(',\n     ')})`;
}

/** What follows CREATE ENCRYPT RULE or REENCRYPT TABLE WITH RULE. */
export function encryptDefinition({
  table,
  columns,
  queryWithCipherColumn,
}: Omit<EncryptRuleSpec, 'database'>): string {
  return `${name(table)} ${block(`COLUMNS(${columns.map(column).join(',')})`, setting('QUERY_WITH_CIPHER_COLUMN', queryWithCipherColumn))}`;
}
