import type { EncryptRuleSpec, KeyedAlgorithm, RuleColumn } from '../../api/encrypt-rule.ts';
import type { EncryptionJobSpec } from '../../api/encryption-job.ts';
import { RalError } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import type { SecretKeyRef } from '../../api/schema.ts';
import { engineOf } from '../../api/storage-unit.ts';
import { type CipherRole, isSecretProperty, standInCipher } from '../../rules/ciphers/catalog.ts';
import { checkRuleColumns } from '../../rules/ciphers/rule-columns.ts';
import { shardingColumns } from '../../rules/router.ts';
import { databaseOf, findEncryptRule, jobsOn, layoutsOf, unitsOf } from '../lookup.ts';
import type { AlgorithmClause, ColumnClause, EncryptColumn, EncryptDefinition, StatementOf } from '../statement.ts';
import { type Draft, refuseRepeats } from './draft.ts';
import { storeKey } from './encrypt-keys.ts';

type Keeper = (property: string, value: string) => SecretKeyRef;

function keyedAlgorithm(role: CipherRole, { type, properties = {} }: AlgorithmClause, keep: Keeper): KeyedAlgorithm {
  const literals: Record<string, string> = {};
  const secretProperties: Record<string, SecretKeyRef> = {};
  for (const [name, value] of Object.entries(properties)) {
    if (typeof value === 'string') literals[name] = value;
    else secretProperties[name] = value;
  }
  // Only here is a literal key in sight, to be checked.
  standInCipher(role, { type, properties: literals }, Object.keys(secretProperties).filter(isSecretProperty));
  const plain = Object.entries(literals).filter(([name]) => !isSecretProperty(name));
  for (const [name, value] of Object.entries(literals))
    if (isSecretProperty(name)) secretProperties[name] = keep(name, value);
  return {
    type,
    ...(plain.length > 0 && { properties: Object.fromEntries(plain) }),
    ...(Object.keys(secretProperties).length > 0 && { secretProperties }),
  };
}

const physical = ({ name, dataType }: ColumnClause): { column: string; dataType?: string } => ({
  column: name,
  ...(dataType !== undefined && { dataType }),
});

function ruleColumn(draft: Draft, owner: string, clause: EncryptColumn): RuleColumn {
  const { logical, plain, queryWithCipherColumn, exactMatch } = clause;
  const derived = (role: CipherRole, column: ColumnClause, algorithm: AlgorithmClause): RuleColumn['cipher'] => {
    const keep: Keeper = (property, value) => storeKey(draft, owner, `${resourceName(column.name)}.${property}`, value);
    return { ...physical(column), algorithm: keyedAlgorithm(role, algorithm, keep) };
  };
  const optional = (
    role: CipherRole,
    column?: ColumnClause,
    algorithm?: AlgorithmClause,
  ): RuleColumn['cipher'] | undefined => {
    if (!column === !algorithm) return column && algorithm && derived(role, column, algorithm);
    const word = `${role.toUpperCase()}_QUERY`;
    throw new RalError(
      'InvalidRule',
      `The column ${logical.name} needs both ${word}_COLUMN and ${word}_ALGORITHM, or neither.`,
    );
  };
  const cipher = derived('Cipher', clause.cipher, clause.algorithm);
  const assistedQuery = optional('Assisted', clause.assistedQuery, clause.assistedQueryAlgorithm);
  const likeQuery = optional('Like', clause.likeQuery, clause.likeQueryAlgorithm);
  return {
    name: logical.name,
    ...(logical.dataType !== undefined && { dataType: logical.dataType }),
    ...(plain && { plain: physical(plain) }),
    cipher,
    ...(assistedQuery && { assistedQuery }),
    ...(likeQuery && { likeQuery }),
    ...(queryWithCipherColumn !== undefined && { queryWithCipherColumn }),
    ...(exactMatch !== undefined && { exactMatch }),
  };
}

/** Literal keys go into a Secret that is named after `owner`, the resource that is to have these columns. */
export function encryptRuleSpec(draft: Draft, definition: EncryptDefinition, owner: string): EncryptRuleSpec {
  const database = databaseOf(draft);
  const { table, resource, queryWithCipherColumn } = definition;
  const columns = definition.columns.map((column) => ruleColumn(draft, owner, column));
  const [unit] = unitsOf(draft.catalog, database);
  checkRuleColumns(columns, unit && engineOf(unit.spec.connection));
  const keys = layoutsOf(draft.catalog, database).flatMap((layout) =>
    layout.name === table ? shardingColumns(layout) : [],
  );
  const key = columns.find(({ name }) => keys.includes(name));
  if (key)
    throw new RalError('InvalidRule', `The table ${table} is sharded by ${key.name}. Encrypt other columns only.`);
  if (resource !== undefined) draft.warn(`RESOURCE does nothing here: the rule holds wherever ${table} is.`);
  return { database, table, columns, ...(queryWithCipherColumn !== undefined && { queryWithCipherColumn }) };
}

function unknownRule(table: string): RalError {
  return new RalError('UnknownRule', `The table ${table} has no encrypt rule. SHOW ENCRYPT RULES lists them.`);
}

export function createEncryptRules(draft: Draft, { rules, ifNotExists }: StatementOf<'CreateEncryptRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'table', 'table');
  for (const definition of rules) {
    const { table } = definition;
    const existing = findEncryptRule(draft.catalog, database, table);
    if (existing && !ifNotExists) {
      throw new RalError('DuplicateRule', `The table ${table} has an encrypt rule. Alter it, or add IF NOT EXISTS.`);
    }
    if (existing) draft.put(existing);
    else {
      const name = draft.freeName('EncryptRule', resourceName(database, table));
      draft.create('EncryptRule', name, encryptRuleSpec(draft, definition, name));
    }
  }
}

export function alterEncryptRules(draft: Draft, { rules }: StatementOf<'AlterEncryptRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'table', 'table');
  for (const definition of rules) {
    const { table } = definition;
    const rule = findEncryptRule(draft.catalog, database, table);
    if (!rule) throw draft.cannotEdit(`the encrypt rule of ${table}`, unknownRule(table));
    draft.put({ ...rule, spec: encryptRuleSpec(draft, definition, rule.metadata.name) });
  }
}

export function dropEncryptRules(draft: Draft, { names, ifExists }: StatementOf<'DropEncryptRules'>): void {
  const database = databaseOf(draft);
  for (const table of new Set(names)) {
    const rule = findEncryptRule(draft.catalog, database, table);
    if (!rule) {
      draft.skipAbsent(`the encrypt rule of ${table}`, ifExists, unknownRule(table));
      continue;
    }
    const job = jobsOn(draft.catalog, database, table).find(({ kind }) => kind === 'EncryptionJob');
    if (job && !draft.offline) {
      throw new RalError(
        'RuleInUse',
        `The job ${job.metadata.name} uses the encrypt rule of ${table}. Commit it or roll it back.`,
      );
    }
    draft.delete(rule);
    if ((rule.status?.answering ?? 'Plain') === 'Plain') continue;
    draft.warn(`The table ${table} stays encrypted, and is served as before. To end that, run DECRYPT TABLE ${table}.`);
  }
}

/** With its commit, the new keys of a rotation become those of the table's rule. */
export function adoptNewRule(
  draft: Draft,
  { database, table, columns, queryWithCipherColumn }: EncryptionJobSpec,
): void {
  const rule = findEncryptRule(draft.catalog, database, table);
  if (!rule || !columns) return;
  const { queryWithCipherColumn: _, ...spec } = rule.spec;
  const merged = [...new Map([...spec.columns, ...columns].map((column) => [column.name, column])).values()];
  draft.put({
    ...rule,
    spec: { ...spec, columns: merged, ...(queryWithCipherColumn !== undefined && { queryWithCipherColumn }) },
  });
}
