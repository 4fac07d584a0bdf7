import { RalError } from '../../api/errors.ts';
import { checkLayouts } from '../../api/group-checks.ts';
import { resourceName } from '../../api/names.ts';
import type { ShardingRule, ShardingRuleSpec, Strategy } from '../../api/sharding-rule.ts';
import { hidesNamesake } from '../../rules/generations.ts';
import { resolveLayout } from '../../rules/layout.ts';
import { describes, liveLayoutOf } from '../live-rules.ts';
import { databaseOf, findRule, findUnit, groupsOf, jobsOn, layoutsOf, unitsOf } from '../lookup.ts';
import type { ShardingDefinition, StatementOf, StrategyClause } from '../statement.ts';
import { plainAlgorithm } from './algorithm.ts';
import { type Draft, refuseRepeats } from './draft.ts';
import { checkGroup } from './reference.ts';
import { unknownUnit } from './units.ts';

function strategyOf(table: string, { type, columns = [], algorithm }: StrategyClause): Strategy {
  const invalid = (need: string): RalError =>
    new RalError('InvalidRule', `A ${type.toUpperCase()} strategy, as in the rule for ${table}, ${need}.`);
  if (type === 'None' && algorithm) throw invalid('takes no column and no algorithm');
  if (type !== 'None' && !algorithm) throw invalid('needs a SHARDING_ALGORITHM');
  if (type === 'Standard' && columns.length !== 1) throw invalid('needs one SHARDING_COLUMN');
  if (type === 'Complex' && columns.length === 0) throw invalid('needs SHARDING_COLUMNS');
  return { type, ...(columns.length > 0 && { columns }), ...(algorithm && { algorithm: plainAlgorithm(algorithm) }) };
}

function specOf(database: string, definition: ShardingDefinition): ShardingRuleSpec {
  const { table, auto, dataNodes, databaseStrategy, tableStrategy, keyGenerator, audit } = definition;
  if (keyGenerator && 'generator' in keyGenerator) {
    throw new RalError('Unsupported', 'GENERATOR=name is not supported by this version. Write TYPE(NAME=…) instead.');
  }
  return {
    database,
    table,
    ...(auto && { auto: { ...auto, algorithm: plainAlgorithm(auto.algorithm) } }),
    ...(dataNodes && { dataNodes }),
    ...(databaseStrategy && { databaseStrategy: strategyOf(table, databaseStrategy) }),
    ...(tableStrategy && { tableStrategy: strategyOf(table, tableStrategy) }),
    ...(keyGenerator && { keyGenerator: { ...keyGenerator, algorithm: plainAlgorithm(keyGenerator.algorithm) } }),
    ...(audit && { audit: { ...audit, auditors: audit.auditors.map(plainAlgorithm) } }),
  };
}

export function checkedSpec(draft: Draft, database: string, definition: ShardingDefinition): ShardingRuleSpec {
  const spec = specOf(database, definition);
  const layout = resolveLayout(spec, []);
  const groups = groupsOf(draft.catalog, database).map((group) => group.spec);
  checkLayouts(groups, [layout]);
  const units = new Set(layout.nodes.map(({ unit }) => unit));
  for (const { name } of groups) units.delete(name);
  const missing = draft.offline ? undefined : [...units].find((unit) => !findUnit(draft.catalog, database, unit));
  if (missing !== undefined) throw unknownUnit(database, missing);
  return spec;
}

/** Several tables may have to change together, so this comes after the last of a statement. */
function checkAgainstGroups({ catalog }: Draft, database: string): void {
  const groups = groupsOf(catalog, database).map(({ spec }) => spec);
  if (groups.length > 0) checkLayouts(groups, layoutsOf(catalog, database));
}

const kindOf = (broadcast: boolean | undefined): string => (broadcast ? 'broadcast' : 'sharding');

function unknownRule(database: string, table: string, broadcast: boolean): RalError {
  const remedy = `SHOW ${kindOf(broadcast).toUpperCase()} TABLE RULES lists them.`;
  return new RalError(
    'UnknownRule',
    `The database ${database} has no ${kindOf(broadcast)} rule for ${table}. ${remedy}`,
  );
}

function createRule(draft: Draft, spec: ShardingRuleSpec, ifNotExists: boolean): void {
  const existing = findRule(draft.catalog, spec.database, spec.table);
  if (!existing) {
    draft.create('ShardingRule', resourceName(spec.database, spec.table), spec);
    return;
  }
  const sameKind = kindOf(existing.spec.broadcast) === kindOf(spec.broadcast);
  if (!sameKind || !ifNotExists) {
    const remedy = sameKind ? 'Add IF NOT EXISTS to keep it.' : 'Drop it first.';
    const cause = `The table ${spec.table} has a ${kindOf(existing.spec.broadcast)} rule already.`;
    throw new RalError('DuplicateRule', `${cause} ${remedy}`);
  }
  draft.put(existing);
}

export function createShardingRules(draft: Draft, { rules, ifNotExists }: StatementOf<'CreateShardingRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'table', 'table');
  for (const definition of rules) createRule(draft, checkedSpec(draft, database, definition), ifNotExists);
  checkAgainstGroups(draft, database);
}

export function noUnits(database: string): RalError {
  return new RalError('NoStorageUnits', `The database ${database} has no storage units. Run REGISTER STORAGE UNIT.`);
}

export function createBroadcastRules(draft: Draft, { rules, ifNotExists }: StatementOf<'CreateBroadcastRules'>): void {
  const database = databaseOf(draft);
  if (!draft.offline && unitsOf(draft.catalog, database).length === 0) throw noUnits(database);
  for (const table of new Set(rules)) createRule(draft, { database, table, broadcast: true }, ifNotExists);
}

/** The operator would accept these edits, and the statement would seem done long before it is, or never be. */
function refuseToMoveRows(draft: Draft, rule: ShardingRule, spec: ShardingRuleSpec): void {
  const { database, table, resharding } = spec;
  const live = liveLayoutOf(draft.catalog, rule);
  if (draft.offline || !live || describes(spec, live) || describes(rule.spec, resolveLayout(spec, []))) return;
  const job = jobsOn(draft.catalog, database, table).find(({ kind }) => kind === 'ReshardingJob');
  if (job?.status?.claim) {
    const remedy = 'Commit it or roll it back, and let it finish.';
    throw new RalError('RuleInUse', `The job ${job.metadata.name} is resharding ${table}. ${remedy}`);
  }
  if (job || resharding?.policy !== 'Automatic') return;
  throw new RalError('InvalidRule', `By its policy, this edit would reshard ${table}. To do that, run RESHARD TABLE.`);
}

export function alterShardingRules(draft: Draft, { rules }: StatementOf<'AlterShardingRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'table', 'table');
  const groups = new Set<string>();
  for (const definition of rules) {
    const { table } = definition;
    const rule = findRule(draft.catalog, database, table);
    if (!rule) throw draft.cannotEdit(`the rule for ${table}`, unknownRule(database, table, false));
    if (rule.spec.broadcast) throw unknownRule(database, table, false);
    const { referenceGroup, resharding } = rule.spec;
    if (referenceGroup) groups.add(referenceGroup);
    const spec = {
      ...checkedSpec(draft, database, definition),
      ...(referenceGroup && { referenceGroup }),
      ...(resharding && { resharding }),
    };
    refuseToMoveRows(draft, rule, spec);
    draft.put({ ...rule, spec });
  }
  // Bound tables can only change together, so they are compared once all have changed.
  for (const group of groups) checkGroup(draft, database, group);
  checkAgainstGroups(draft, database);
}

function deleteRule(draft: Draft, rule: ShardingRule): void {
  const { database, table, referenceGroup } = rule.spec;
  const inUse = (user: string): RalError => new RalError('RuleInUse', `The rule for ${table} is in use by ${user}`);
  draft.delete(rule);
  if (referenceGroup) throw inUse(`the reference rule ${referenceGroup}. Alter or drop that first.`);
  const live = liveLayoutOf(draft.catalog, rule);
  if (live && hidesNamesake(live)) {
    throw inUse('its retired single table, which would take its place. Run DROP RESHARDING OLD TABLES first.');
  }
  const [job] = jobsOn(draft.catalog, database, table);
  if (job) throw inUse(`the job ${job.metadata.name}. Commit it or roll it back, and let it finish.`);
}

export function dropRules(draft: Draft, statement: StatementOf<'DropShardingRules' | 'DropBroadcastRules'>): void {
  const database = databaseOf(draft);
  const broadcast = statement.type === 'DropBroadcastRules';
  for (const table of new Set(statement.names)) {
    const rule = findRule(draft.catalog, database, table);
    if (rule && kindOf(rule.spec.broadcast) === kindOf(broadcast)) deleteRule(draft, rule);
    else {
      const what = `the ${kindOf(broadcast)} rule for ${table}`;
      draft.skipAbsent(what, statement.ifExists, unknownRule(database, table, broadcast));
    }
  }
}
