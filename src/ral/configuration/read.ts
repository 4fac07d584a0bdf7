// A database's configuration in the YAML of ShardingSphere 5.3 to 5.5, as the clauses of RAL statements.

import { RalError } from '../../api/errors.ts';
import { parseYaml } from '../../store/yaml.ts';
import type {
  EncryptDefinition,
  ReadwriteDefinition,
  ReferenceDefinition,
  ShardingDefinition,
  UnitDefinition,
} from '../statement.ts';
import { readEncryptRules } from './encrypt-rule.ts';
import { readReferences, readTables } from './read-sharding.ts';
import { Section } from './section.ts';

export interface Configuration {
  database: string;
  units: UnitDefinition[];
  groups: ReadwriteDefinition[];
  tables: ShardingDefinition[];
  references: ReferenceDefinition[];
  broadcast: string[];
  encrypted: EncryptDefinition[];
  warnings: string[];
}

const RULE_KINDS = ['!SHARDING', '!READWRITE_SPLITTING', '!BROADCAST', '!ENCRYPT', '!SINGLE'];
const LOGIN_KEYS = ['url', 'jdbcUrl', 'username', 'password', 'dataSourceClassName', 'customPoolProps'];

function readUnit([name, source]: [string, Section]): UnitDefinition {
  const isSetting = (key: string): boolean =>
    !LOGIN_KEYS.includes(key) && (key !== 'readOnly' || source.text(key) !== 'false');
  return {
    name,
    address: { url: source.text('jdbcUrl') ?? source.required('url') },
    user: source.text('username'),
    password: source.text('password'),
    properties: { ...source.sectionOrEmpty('customPoolProps').texts(), ...source.texts(source.keys.filter(isSetting)) },
  };
}

function readGroup(rule: Section, name: string, group: Section): ReadwriteDefinition {
  const unitKeys = ['writeDataSourceName', 'readDataSourceNames'];
  const nested = group.section('staticStrategy')?.only(...unitKeys);
  group.only(...(nested ? ['staticStrategy'] : unitKeys), 'transactionalReadQueryStrategy', 'loadBalancerName');
  const units = nested ?? group;
  const balancer = group.text('loadBalancerName');
  return {
    name,
    units: { write: units.name('writeDataSourceName'), reads: units.names('readDataSourceNames') },
    transactionalReadStrategy: group.text('transactionalReadQueryStrategy')?.toUpperCase(),
    loadBalancer: balancer ? rule.algorithm('loadBalancers', balancer) : undefined,
  };
}

function readGroups(rule: Section): ReadwriteDefinition[] {
  rule.only('dataSources', 'dataSourceGroups', 'loadBalancers');
  const groups = [...rule.entries('dataSources'), ...rule.entries('dataSourceGroups')];
  return groups.map(([name, group]) => readGroup(rule, name, group));
}

function singleTableWarnings(rule: Section): string[] {
  const listed = rule.only('tables').list('tables');
  if (listed.every((table) => /^\*(\.\*)+$/.test(table))) return [];
  return ['The list of !SINGLE does nothing here: a table without a rule needs no declaring, and none is hidden.'];
}

function sourceNames(units: UnitDefinition[], groups: ReadwriteDefinition[]): string[] {
  const members = groups.flatMap((group) => ('write' in group.units ? [group.units.write, ...group.units.reads] : []));
  return [...units.filter(({ name }) => !members.includes(name)), ...groups].map(({ name }) => name);
}

/** Throws a RalError for whatever this version cannot serve. */
export function readConfiguration(text: string, file: string): Configuration {
  const [document, extra] = parseYaml(text, file, 'configuration').filter(({ value }) => value);
  if (!document || extra) {
    throw new RalError('ImportRefused', `${file} must hold the configuration of one database, as one YAML document.`);
  }
  const root = new Section(document.value, [], (path) => `${file}:${document.lineOf(path)}`);
  const database = root.name('databaseName');
  const units = root.only('databaseName', 'dataSources', 'rules').entries('dataSources').map(readUnit);
  if (units.length === 0) throw root.invalid('needs dataSources. Add them.');

  const rules = root.items('rules');
  for (const rule of rules) {
    const kind = rule.tag;
    if (kind === undefined) throw rule.invalid(`needs a tag. Begin it with one of ${RULE_KINDS.join(', ')}.`);
    if (RULE_KINDS.includes(kind)) continue;
    throw rule.invalid(`is a ${kind} rule, which is not supported by this version. Nothing was imported.`);
  }
  const ofKind = (kind: string): Section[] => rules.filter((rule) => rule.tag === kind);
  const groups = ofKind('!READWRITE_SPLITTING').flatMap(readGroups);
  const sharding = ofKind('!SHARDING');
  return {
    database,
    units,
    groups,
    tables: sharding.flatMap((rule) => readTables(rule, sourceNames(units, groups))),
    references: sharding.flatMap(readReferences),
    broadcast: [
      ...sharding.flatMap((rule) => rule.names('broadcastTables')),
      ...ofKind('!BROADCAST').flatMap((rule) => rule.only('tables').names('tables')),
    ],
    encrypted: ofKind('!ENCRYPT').flatMap(readEncryptRules),
    warnings: ofKind('!SINGLE').flatMap(singleTableWarnings),
  };
}
