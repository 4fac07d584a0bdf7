import { RalError } from '../../api/errors.ts';
import { checkLayouts, checkMembers, membersOf } from '../../api/group-checks.ts';
import { unitsOfJob } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import {
  modernBalancing,
  type ReadwriteSplittingRule,
  type ReadwriteSplittingRuleSpec,
  resolveGroup,
} from '../../api/readwrite-splitting-rule.ts';
import { createBalancer } from '../../rules/balancer.ts';
import { databaseOf, findGroup, findUnit, groupsOf, layoutsOf, unfinishedJobs, unitsOf } from '../lookup.ts';
import type { ReadwriteDefinition, StatementOf } from '../statement.ts';
import { plainAlgorithm } from './algorithm.ts';
import { type Draft, refuseRepeats } from './draft.ts';
import { unknownUnit } from './units.ts';

type Spec = ReadwriteSplittingRuleSpec;

function strategyOf(written: string | undefined): Spec['readsInTransaction'] {
  const strategy = (['Primary', 'Fixed', 'Dynamic'] as const).find((each) => each.toUpperCase() === written);
  if (strategy || written === undefined) return strategy;
  throw new RalError('InvalidRule', `There is no read strategy ${written}. Use PRIMARY, FIXED or DYNAMIC.`);
}

function specOf(database: string, definition: ReadwriteDefinition): Spec {
  const { name, units } = definition;
  if (!('write' in units)) {
    const remedy = 'Name the write unit, with an address that follows a failover, and the read units.';
    throw new RalError('Unsupported', `Group ${name}: AUTO_AWARE_RESOURCE is not supported by this version. ${remedy}`);
  }
  const { loadBalancer, readsInTransaction } = modernBalancing({
    loadBalancer: definition.loadBalancer && plainAlgorithm(definition.loadBalancer),
    readsInTransaction: strategyOf(definition.transactionalReadStrategy),
  });
  return {
    database,
    name,
    writeUnit: units.write,
    readUnits: units.reads,
    ...(loadBalancer && { loadBalancer }),
    ...(readsInTransaction && { readsInTransaction }),
  };
}

function checkGroup(draft: Draft, spec: Spec): void {
  const { catalog } = draft;
  const { database } = spec;
  const group = resolveGroup(spec);
  createBalancer(group.loadBalancer, group.readUnits);
  const others = groupsOf(catalog, database).map((rule) => rule.spec);
  const units = unitsOf(catalog, database).map((unit) => unit.spec.name);
  checkMembers(group, others, units);
  const missing = draft.offline ? undefined : membersOf(group).find((unit) => !findUnit(catalog, database, unit));
  if (missing !== undefined) throw unknownUnit(database, missing);
  checkLayouts([group], layoutsOf(catalog, database));
}

function withDisabled(rule: ReadwriteSplittingRule, spec: Spec, units: readonly string[]): ReadwriteSplittingRule {
  const { disabledReadUnits: _, ...rest } = spec;
  const disabledReadUnits = spec.readUnits.filter((unit) => units.includes(unit));
  return { ...rule, spec: { ...rest, ...(disabledReadUnits.length > 0 && { disabledReadUnits }) } };
}

function noteReleased(draft: Draft, readUnits: readonly string[]): void {
  for (const unit of readUnits) {
    draft.warn(`The storage unit ${unit} is now a data source of its own. If it is a replica, unregister it.`);
  }
}

function unknownGroup(database: string, name: string): RalError {
  const remedy = 'SHOW READWRITE_SPLITTING RULES lists them.';
  return new RalError('UnknownRule', `The database ${database} has no read/write splitting group ${name}. ${remedy}`);
}

export function createReadwriteRules(draft: Draft, { rules, ifNotExists }: StatementOf<'CreateReadwriteRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'name', 'group');
  for (const definition of rules) {
    const spec = specOf(database, definition);
    const existing = findGroup(draft.catalog, database, spec.name);
    if (existing && !ifNotExists) {
      throw new RalError('DuplicateRule', `The group ${spec.name} exists. Alter it, or add IF NOT EXISTS.`);
    }
    if (existing) draft.put(existing);
    else {
      checkGroup(draft, spec);
      draft.create('ReadwriteSplittingRule', resourceName(database, spec.name), spec);
    }
  }
}

/** A read unit that stays in the group stays disabled. */
export function alterReadwriteRules(draft: Draft, { rules }: StatementOf<'AlterReadwriteRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'name', 'group');
  for (const definition of rules) {
    const { name } = definition;
    const rule = findGroup(draft.catalog, database, name);
    if (!rule) throw draft.cannotEdit(`the group ${name}`, unknownGroup(database, name));
    const spec = specOf(database, definition);
    checkGroup(draft, spec);
    draft.put(withDisabled(rule, spec, rule.spec.disabledReadUnits ?? []));
    noteReleased(
      draft,
      membersOf(rule.spec).filter((unit) => !membersOf(spec).includes(unit)),
    );
  }
}

function deleteGroup(draft: Draft, rule: ReadwriteSplittingRule): void {
  const { database, name, readUnits } = rule.spec;
  const inUse = (user: string): RalError => new RalError('RuleInUse', `The group ${name} is in use by ${user}`);
  draft.delete(rule);
  const layout = layoutsOf(draft.catalog, database).find(({ nodes }) => nodes.some(({ unit }) => unit === name));
  if (layout) throw inUse(`the table ${layout.name}. Alter or drop its rule first.`);
  const job = unfinishedJobs(draft.catalog).find(
    (each) => each.spec.database === database && unitsOfJob(each).includes(name),
  );
  if (job) throw inUse(`the job ${job.metadata.name}. Commit it or roll it back, and let it finish.`);
  noteReleased(draft, readUnits);
}

export function dropReadwriteRules(draft: Draft, { names, ifExists }: StatementOf<'DropReadwriteRules'>): void {
  const database = databaseOf(draft);
  for (const name of new Set(names)) {
    const rule = findGroup(draft.catalog, database, name);
    if (rule) deleteGroup(draft, rule);
    else draft.skipAbsent(`the group ${name}`, ifExists, unknownGroup(database, name));
  }
}

export function setReadUnitEnabled(draft: Draft, statement: StatementOf<'SetReadUnitEnabled'>): void {
  const { group, unit, enabled } = statement;
  const database = databaseOf(draft, statement.database);
  const refuse = (message: string): RalError => new RalError('Unsupported', `The storage unit ${unit} ${message}`);
  const rule = groupsOf(draft.catalog, database).find(
    ({ spec }) => spec.readUnits.includes(unit) && spec.name === (group ?? spec.name),
  );
  if (!rule) {
    const owner = group === undefined ? `the database ${database}` : `the group ${group}`;
    const unknown = refuse(`is no read unit of ${owner}. SHOW STATUS FROM READWRITE_SPLITTING RULES lists them.`);
    throw draft.cannotEdit(`the group of the read unit ${unit}`, unknown);
  }
  const { name, readUnits, disabledReadUnits: before = [] } = rule.spec;
  if (before.includes(unit) !== enabled) throw refuse(`is ${enabled ? 'enabled' : 'disabled'} already.`);
  const disabled = enabled ? before.filter((each) => each !== unit) : [...before, unit];
  if (readUnits.every((each) => disabled.includes(each))) {
    throw refuse(`is the last enabled read unit of the group ${name}. Enable or add another first.`);
  }
  draft.put(withDisabled(rule, rule.spec, disabled));
}
