// The !ENCRYPT rule of ShardingSphere's YAML. Versions up to 5.3 have flat columns, and later ones nest them.

import type { EncryptRuleSpec, KeyedAlgorithm, RuleColumn } from '../../api/encrypt-rule.ts';
import type { EncryptedColumn } from '../../api/encrypted-table.ts';
import { RalError } from '../../api/errors.ts';
import { findCondition } from '../../api/resource.ts';
import type { Algorithm, SecretKeyRef } from '../../api/schema.ts';
import type { Catalog } from '../catalog.ts';
import { findEncryptRule, secretValue } from '../lookup.ts';
import type { AlgorithmClause, ColumnClause, EncryptColumn, EncryptDefinition } from '../statement.ts';
import type { Section } from './section.ts';

const QUERY_WITH_CIPHER = 'queryWithCipherColumn';
/** Each form that has an algorithm, with the flat key that names it. */
const ENCRYPTOR_KEYS = {
  cipher: 'encryptorName',
  assistedQuery: 'assistedQueryEncryptorName',
  likeQuery: 'likeQueryEncryptorName',
} as const;
type Derived = keyof typeof ENCRYPTOR_KEYS;
const DERIVED = Object.keys(ENCRYPTOR_KEYS) as Derived[];
const COLUMN_KEYS = [
  ...['logic', 'plain', ...DERIVED].flatMap((form) => [`${form}Column`, `${form}DataType`]),
  ...Object.entries(ENCRYPTOR_KEYS).flat(),
  QUERY_WITH_CIPHER,
  'exactMatch',
];

function readFlag(section: Section, key = QUERY_WITH_CIPHER): boolean | undefined {
  const text = section.text(key)?.toLowerCase();
  if (text === undefined || text === 'true' || text === 'false') return text === undefined ? text : text === 'true';
  throw section.invalid('must be true or false.', key);
}

function readColumn(rule: Section, name: string, column: Section): EncryptColumn {
  column.only(...COLUMN_KEYS);
  const physical = (form: string): ColumnClause | undefined => {
    const nested = column.section(form)?.only('name', 'encryptorName');
    const given = nested?.name('name') ?? (column.has(`${form}Column`) ? column.name(`${form}Column`) : undefined);
    return given === undefined ? undefined : { name: given, dataType: column.text(`${form}DataType`) };
  };
  const algorithm = (form: Derived): AlgorithmClause | undefined => {
    const encryptor = column.section(form)?.text('encryptorName') ?? column.text(ENCRYPTOR_KEYS[form]);
    return encryptor === undefined ? undefined : rule.algorithm('encryptors', encryptor);
  };
  const [cipher, encryptor] = [physical('cipher'), algorithm('cipher')];
  if (!cipher || !encryptor) throw column.invalid('needs a cipher column and its encryptorName. Add them.');
  return {
    logical: { name, dataType: column.text('logicDataType') },
    plain: physical('plain'),
    cipher,
    assistedQuery: physical('assistedQuery'),
    likeQuery: physical('likeQuery'),
    algorithm: encryptor,
    assistedQueryAlgorithm: algorithm('assistedQuery'),
    likeQueryAlgorithm: algorithm('likeQuery'),
    queryWithCipherColumn: readFlag(column),
    exactMatch: readFlag(column, 'exactMatch'),
  };
}

export function readEncryptRules(rule: Section): EncryptDefinition[] {
  rule.only('tables', 'encryptors', QUERY_WITH_CIPHER);
  return rule.entries('tables').map(([table, section]) => {
    const columns = section.only('name', 'columns', QUERY_WITH_CIPHER).entries('columns');
    if (columns.length === 0) throw section.invalid('needs columns. Add them.');
    return {
      table,
      columns: columns.map(([name, column]) => readColumn(rule, name, column)),
      queryWithCipherColumn: readFlag(section) ?? readFlag(rule),
    };
  });
}

export function keysOf({ columns }: EncryptRuleSpec): SecretKeyRef[] {
  const algorithms = columns.flatMap((column) => DERIVED.flatMap((form) => column[form]?.algorithm ?? []));
  return algorithms.flatMap(({ secretProperties = {} }) => Object.values(secretProperties));
}

function inClear(catalog: Catalog, { type, properties, secretProperties = {} }: KeyedAlgorithm): Algorithm {
  const keys = Object.entries(secretProperties).map(([property, reference]) => {
    const value = secretValue(catalog, reference);
    if (value !== undefined) return [property, value];
    const remedy = `Put it there, under the key ${reference.key}.`;
    throw new RalError(
      'InvalidRule',
      `The ${property} of an encrypt rule is not in the Secret ${reference.name}. ${remedy}`,
    );
  });
  return { type, properties: { ...properties, ...Object.fromEntries(keys) } };
}

/** The tables, with keys in clear. `define` gives an algorithm its name among the encryptors. */
export function writeEncryptTables(
  catalog: Catalog,
  rules: readonly EncryptRuleSpec[],
  define: (wishedName: string, algorithm: Algorithm) => string,
): object {
  const entry = (table: string, column: RuleColumn): [string, object] => {
    const derived = DERIVED.flatMap((form) => {
      const { column: name, dataType, algorithm } = column[form] ?? {};
      const encryptor = algorithm && define(`${table}_${name}`, inClear(catalog, algorithm));
      return [
        [`${form}Column`, name],
        [`${form}DataType`, dataType],
        [ENCRYPTOR_KEYS[form], encryptor],
      ];
    });
    const { dataType, plain, queryWithCipherColumn, exactMatch } = column;
    const own = { logicDataType: dataType, plainColumn: plain?.column, plainDataType: plain?.dataType };
    return [column.name, { ...own, ...Object.fromEntries(derived), queryWithCipherColumn, exactMatch }];
  };
  return Object.fromEntries(
    rules.map(({ table, columns, queryWithCipherColumn }) => [
      table,
      { columns: Object.fromEntries(columns.map((column) => entry(table, column))), queryWithCipherColumn },
    ]),
  );
}

/** The export has the rules, which may not be what the tables are encrypted with. */
export function staleKeyWarnings(catalog: Catalog, database: string): string[] {
  const [topology] = catalog.list('Topology', ({ spec }) => spec.database === database);
  const live = topology?.spec.encryptedTables ?? [];
  const hasCiphertext = ({ forms }: EncryptedColumn): boolean =>
    forms.some(({ role, use }) => role === 'Cipher' && use === 'Read');
  return live
    .filter(({ name, columns }) => {
      const rule = findEncryptRule(catalog, database, name);
      const ready = rule && findCondition(rule, 'Ready');
      return columns.some(hasCiphertext) && (ready?.status !== 'True' || ready.reason === 'StaleRule');
    })
    .map(
      ({ name }) =>
        `The export may lack the keys that ${name} is encrypted with. Bring its encrypt rule up to date first.`,
    );
}
