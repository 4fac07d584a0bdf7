// A database's configuration in the YAML of ShardingSphere 5.3.
import type { EncryptRuleSpec } from '../../api/encrypt-rule.ts';
import { RalError } from '../../api/errors.ts';
import { classicBalancer, type ReadwriteSplittingRuleSpec } from '../../api/readwrite-splitting-rule.ts';
import type { Algorithm } from '../../api/schema.ts';
import type { ShardingRuleSpec, Strategy } from '../../api/sharding-rule.ts';
import type { Connection, StorageUnit } from '../../api/storage-unit.ts';
import { describeNode, type TableLayout } from '../../api/topology.ts';
import { formatYaml } from '../../store/format-yaml.ts';
import type { Catalog } from '../catalog.ts';
import { liveSpecOf, reshardedLayout } from '../live-rules.ts';
import { encryptRulesOf, groupsOf, rulesOf, secretValue, unitsOf } from '../lookup.ts';
import { keysOf, writeEncryptTables } from './encrypt-rule.ts';

/** Algorithms are defined apart from their uses, under names. */
class Definitions {
  readonly #byName = new Map<string, object>();

  add(wishedName: string, { type, properties }: Algorithm): string {
    let name = wishedName;
    while (this.#byName.has(name)) name += '_';
    this.#byName.set(name, { type, props: properties });
    return name;
  }

  get all(): object | undefined {
    return mapping([...this.#byName]);
  }
}

const mapping = (entries: [string, object][]): object | undefined =>
  entries.length > 0 ? Object.fromEntries(entries) : undefined;
const listing = (items: string[]): string[] | undefined => (items.length > 0 ? items : undefined);

function passwordOf(catalog: Catalog, { spec }: StorageUnit): string | undefined {
  if (!spec.connection.passwordSecretRef) return undefined;
  const { name, key } = spec.connection.passwordSecretRef;
  const password = secretValue(catalog, { name, key });
  if (password !== undefined) return password;
  const cause = `The password of the storage unit ${spec.name} is not in the Secret ${name}`;
  throw new RalError('InvalidStorageUnit', `${cause}. Put it there, under the key ${key}.`);
}

const CONNECTOR_J_MODES = {
  disable: 'DISABLED',
  prefer: 'PREFERRED',
  require: 'REQUIRED',
  'verify-ca': 'VERIFY_CA',
  'verify-full': 'VERIFY_IDENTITY',
};

function jdbcUrl({ engine, host, port, database, tls }: Connection): string {
  const key = tls?.allowPublicKeyRetrieval ? '&allowPublicKeyRetrieval=true' : '';
  const address = `${host.includes(':') ? `[${host}]` : host}:${port}/${encodeURIComponent(database)}`;
  return engine === 'MySQL'
    ? `jdbc:mysql://${address}${tls ? `?sslMode=${CONNECTOR_J_MODES[tls.mode]}${key}` : ''}`
    : `jdbc:postgresql://${address}${tls ? `?sslmode=${tls.mode}` : ''}`;
}

function dataSource(catalog: Catalog, unit: StorageUnit): object {
  const { user, timeoutMilliseconds } = unit.spec.connection;
  const { maxSize, minSize, idleTimeoutMilliseconds, maxLifetimeMilliseconds } = unit.spec.pool ?? {};
  return {
    url: jdbcUrl(unit.spec.connection),
    username: user,
    password: passwordOf(catalog, unit),
    connectionTimeoutMilliseconds: timeoutMilliseconds,
    idleTimeoutMilliseconds,
    maxLifetimeMilliseconds,
    maxPoolSize: maxSize,
    minPoolSize: minSize,
  };
}

function readwriteRule(groups: ReadwriteSplittingRuleSpec[]): object {
  const balancers = new Definitions();
  const dataSources = groups.map((group): [string, object] => {
    const balancer = classicBalancer(group);
    const staticStrategy = { writeDataSourceName: group.writeUnit, readDataSourceNames: group.readUnits };
    return [group.name, { staticStrategy, loadBalancerName: balancer && balancers.add(group.name, balancer) }];
  });
  return { dataSources: mapping(dataSources), loadBalancers: balancers.all };
}

function bindingTables(rules: ShardingRuleSpec[]): string[] {
  const groups = new Map<string, string[]>();
  for (const { table, referenceGroup: group } of rules) {
    if (group) groups.set(group, [...(groups.get(group) ?? []), table]);
  }
  return [...groups].map(([name, tables]) => `${name}:${tables.join(',')}`);
}

function shardingRule(rules: ShardingRuleSpec[]): object {
  const [algorithms, keyGenerators, auditors] = [new Definitions(), new Definitions(), new Definitions()];

  function strategy(name: string, chosen: Strategy | undefined): object | undefined {
    if (!chosen?.algorithm) return chosen && { none: {} };
    const shardingAlgorithmName = algorithms.add(name, chosen.algorithm);
    const columns = chosen.columns?.join(',');
    if (chosen.type === 'Hint') return { hint: { shardingAlgorithmName } };
    if (chosen.type === 'Complex') return { complex: { shardingColumns: columns, shardingAlgorithmName } };
    return { standard: { shardingColumn: columns, shardingAlgorithmName } };
  }

  function entry(spec: ShardingRuleSpec): [string, object] {
    const { table, auto, keyGenerator, audit } = spec;
    const body = {
      actualDataSources: auto?.storageUnits.join(','),
      shardingStrategy: strategy(
        table,
        auto && { type: 'Standard', columns: [auto.column], algorithm: auto.algorithm },
      ),
      actualDataNodes: spec.dataNodes?.join(','),
      databaseStrategy: strategy(`${table}_database`, spec.databaseStrategy),
      tableStrategy: strategy(`${table}_table`, spec.tableStrategy),
      keyGenerateStrategy: keyGenerator && {
        column: keyGenerator.column,
        keyGeneratorName: keyGenerators.add(table, keyGenerator.algorithm),
      },
      auditStrategy: audit && {
        auditorNames: audit.auditors.map((auditor) => auditors.add(table, auditor)),
        allowHintDisable: audit.allowHintDisable,
      },
    };
    return [table, body];
  }

  return {
    autoTables: mapping(rules.filter(({ auto }) => auto).map(entry)),
    tables: mapping(rules.filter(({ dataNodes }) => dataNodes).map(entry)),
    bindingTables: listing(bindingTables(rules)),
    broadcastTables: listing(rules.filter(({ broadcast }) => broadcast).map(({ table }) => table)),
    shardingAlgorithms: algorithms.all,
    keyGenerators: keyGenerators.all,
    auditors: auditors.all,
  };
}

/** The format cannot say that a rule's tables have other names than it computes. */
function renamedTables(catalog: Catalog, database: string): TableLayout[] {
  return rulesOf(catalog, database)
    .flatMap((rule) => reshardedLayout(catalog, rule) ?? [])
    .filter(({ nodes }) => nodes.some(({ alias }) => alias !== undefined));
}

function encryptRule(catalog: Catalog, rules: EncryptRuleSpec[]): object {
  const encryptors = new Definitions();
  const tables = writeEncryptTables(catalog, rules, (name, algorithm) => encryptors.add(name, algorithm));
  return { tables, encryptors: encryptors.all };
}

/** With passwords and keys in clear, so the catalog must hold the Secrets that `exportedSecrets` names. */
export function writeConfiguration(catalog: Catalog, database: string): string {
  const units = unitsOf(catalog, database).map((unit): [string, object] => [unit.spec.name, dataSource(catalog, unit)]);
  const groups = groupsOf(catalog, database).map(({ spec }) => spec);
  const tables = rulesOf(catalog, database).flatMap((rule) => liveSpecOf(catalog, rule) ?? []);
  const encrypted = encryptRulesOf(catalog, database).map(({ spec }) => spec);
  const tagged = (tag: string, rule: object): string => `- !${tag}\n${formatYaml(rule).replace(/^(?=.)/gm, '  ')}`;
  const rules = [
    ...(groups.length > 0 ? [tagged('READWRITE_SPLITTING', readwriteRule(groups))] : []),
    ...(tables.length > 0 ? [tagged('SHARDING', shardingRule(tables))] : []),
    ...(encrypted.length > 0 ? [tagged('ENCRYPT', encryptRule(catalog, encrypted))] : []),
  ];
  const head = formatYaml({ databaseName: database, dataSources: mapping(units) });
  const notes = renamedTables(catalog, database).map(({ name, nodes }) => {
    const note = `# ${name} was resharded. Its rows are in ${nodes.map(describeNode).join(', ')}.`;
    return `${note.replace(/[\p{Cc}\u2028\u2029]/gu, ' ')}\n`;
  });
  return rules.length > 0 ? `${head}rules:\n${rules.join('')}${notes.join('')}` : head;
}

export function exportedSecrets(catalog: Catalog, database: string): string[] {
  const passwords = unitsOf(catalog, database).flatMap(({ spec }) => spec.connection.passwordSecretRef ?? []);
  const keys = encryptRulesOf(catalog, database).flatMap(({ spec }) => keysOf(spec));
  return [...passwords, ...keys].map(({ name }) => name);
}

/** What the format has no place for. */
export function exportWarnings(catalog: Catalog, database: string): string[] {
  const units = unitsOf(catalog, database).filter(({ spec }) => spec.connection.tls?.caSecretRef);
  const groups = groupsOf(catalog, database).filter(({ spec }) => spec.disabledReadUnits?.length);
  const tables = rulesOf(catalog, database).filter(({ spec }) => spec.broadcast && (spec.keyGenerator || spec.audit));
  return [
    ...units.map(({ spec }) => `tls.caSecretRef of the storage unit ${spec.name}`),
    ...groups.map(({ spec }) => `disabledReadUnits of the group ${spec.name}`),
    ...tables.map(({ spec }) => `keyGenerator and audit of the broadcast table ${spec.table}`),
  ]
    .map((what) => `The export has no place for ${what}. Set that again after an import.`)
    .concat(
      renamedTables(catalog, database).map(
        ({ name }) =>
          `The physical tables of ${name} were renamed by resharding, as a comment in the export says. An import finds ` +
          'them by the record in its storage units, if those keep their names. ShardingSphere does not.',
      ),
    );
}
