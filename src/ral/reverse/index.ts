import type { Resource } from '../../api/kinds.ts';
import { resourceName } from '../../api/names.ts';
import { inTrafficOrder } from '../../api/traffic-rule.ts';
import { Catalog, keyOf } from '../catalog.ts';
import { encryptDefinition } from './encrypt-rule.ts';
import { firstPlacement, isMadeByResharding, writeJobs } from './jobs.ts';
import {
  createGroup,
  createTableRule,
  createTrafficRule,
  engineSettings,
  labelNode,
  registerUnit,
} from './statements.ts';
import { id, name, names } from './terms.ts';
import { type Reversal, Writer } from './writer.ts';

/** The operator and the proxies make these themselves. */
function isDeclared(resource: Resource): boolean {
  if (resource.kind === 'ComputeNode') return resource.spec.disabled !== undefined;
  return resource.kind !== 'Topology' && resource.kind !== 'Lease' && !resource.metadata.deletionTimestamp;
}

function writeInstallation(writer: Writer, catalog: Catalog): void {
  for (const config of catalog.list('EngineConfig')) {
    for (const spell of engineSettings(config)) {
      if (writer.nameOf(config)) writer.amend(config, spell);
      else writer.create(config, spell);
    }
  }
  for (const label of catalog.list('ComputeNodeLabel')) writer.create(label, () => labelNode(label));
  for (const node of catalog.list('ComputeNode')) {
    writer.create(node, () => `${node.spec.disabled ? 'DISABLE' : 'ENABLE'} COMPUTE NODE ${id(node.spec.instance)}`);
  }
  for (const rule of inTrafficOrder(catalog.list('TrafficRule'))) writer.create(rule, () => createTrafficRule(rule));
}

function writeDataSources(writer: Writer, catalog: Catalog): void {
  for (const database of catalog.list('LogicalDatabase')) {
    writer.create(database, () => `CREATE DATABASE ${name(database.spec.name)}`);
  }
  const units = catalog.list('StorageUnit');
  const hasMySql = units.some(({ spec }) => spec.connection.engine === 'MySQL');
  for (const unit of units) writer.create(unit, () => registerUnit(unit, hasMySql), unit.spec.database);
  for (const group of catalog.list('ReadwriteSplittingRule')) {
    const { spec } = group;
    writer.create(group, () => createGroup(group), spec.database);
    for (const unit of spec.disabledReadUnits ?? []) {
      writer.amend(
        group,
        () => `ALTER READWRITE_SPLITTING RULE ${name(spec.name)} DISABLE ${name(unit)}`,
        spec.database,
      );
    }
  }
}

function writeTableRules(writer: Writer, catalog: Catalog): void {
  for (const rule of catalog.list('ShardingRule', (each) => isMadeByResharding(catalog, each))) {
    writer.expect(rule, resourceName(rule.spec.database, rule.spec.table));
  }
  const rules = catalog.list('ShardingRule', (rule) => writer.nameOf(rule) === undefined);
  const written = rules.filter((rule) =>
    writer.create(rule, () => createTableRule(rule, firstPlacement(catalog, rule)), rule.spec.database),
  );
  for (const rule of written) {
    const { database, referenceGroup } = rule.spec;
    if (referenceGroup === undefined) continue;
    const bound = written.filter(({ spec }) => spec.database === database && spec.referenceGroup === referenceGroup);
    if (bound[0] !== rule) continue;
    const tables = bound.map(({ spec }) => spec.table);
    writer.amend(
      rule,
      () => `CREATE SHARDING TABLE REFERENCE RULE ${name(referenceGroup)} (${names(tables)})`,
      database,
    );
  }
}

/** The script that translates to these resources, as far as RAL can say them. */
export function reverseResources(resources: readonly Resource[]): Reversal {
  const declared = [...new Map(resources.filter(isDeclared).map((resource) => [keyOf(resource), resource])).values()];
  const catalog = Catalog.of(declared);
  const writer = new Writer();
  writeInstallation(writer, catalog);
  writeDataSources(writer, catalog);
  writeTableRules(writer, catalog);
  for (const rule of catalog.list('EncryptRule')) {
    writer.create(rule, () => `CREATE ENCRYPT RULE ${encryptDefinition(rule.spec)}`, rule.spec.database);
  }
  writeJobs(writer, catalog);
  return writer.finish(declared);
}
