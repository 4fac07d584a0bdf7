// A reference rule has no resource of its own: it is the referenceGroup that its tables share.
import { RalError } from '../../api/errors.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { checkReferenceGroup, resolveLayout } from '../../rules/layout.ts';
import { databaseOf, findRule } from '../lookup.ts';
import type { ReferenceDefinition, StatementOf } from '../statement.ts';
import { type Draft, refuseRepeats } from './draft.ts';

function membersOf(draft: Draft, database: string, group: string): ShardingRule[] {
  return draft.catalog.list('ShardingRule', ({ spec }) => spec.referenceGroup === group && spec.database === database);
}

export function checkGroup(draft: Draft, database: string, group: string): void {
  checkReferenceGroup(membersOf(draft, database, group).map(({ spec }) => resolveLayout(spec, [])));
}

function bind(draft: Draft, database: string, { name, tables }: ReferenceDefinition): void {
  for (const table of new Set(tables)) {
    const rule = findRule(draft.catalog, database, table);
    const unknown = new RalError('UnknownRule', `The table ${table} has no sharding rule. Create that first.`);
    if (!rule) throw draft.cannotEdit(`the rule for ${table}`, unknown);
    if (rule.spec.broadcast) throw unknown;
    if (rule.spec.referenceGroup) {
      const cause = `The table ${table} is in the reference rule ${rule.spec.referenceGroup} already.`;
      throw new RalError('DuplicateRule', `${cause} Alter or drop that first.`);
    }
    draft.put({ ...rule, spec: { ...rule.spec, referenceGroup: name } });
  }
  checkGroup(draft, database, name);
}

/** Whether the group had any table. */
function unbind(draft: Draft, database: string, group: string): boolean {
  const members = membersOf(draft, database, group);
  for (const rule of members) {
    const { referenceGroup: _, ...spec } = rule.spec;
    draft.put({ ...rule, spec });
  }
  return members.length > 0;
}

function missing(draft: Draft, database: string, group: string): RalError {
  const cause = `The database ${database} has no reference rule ${group}.`;
  const unknown = new RalError('UnknownRule', `${cause} SHOW SHARDING TABLE REFERENCE RULES lists them.`);
  return draft.cannotEdit(`the reference rule ${group}`, unknown);
}

export function createReferenceRules(draft: Draft, { rules, ifNotExists }: StatementOf<'CreateReferenceRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'name', 'reference rule');
  for (const definition of rules) {
    const members = membersOf(draft, database, definition.name);
    if (members.length > 0 && !ifNotExists) {
      throw new RalError(
        'DuplicateRule',
        `The reference rule ${definition.name} exists. Alter it, or add IF NOT EXISTS.`,
      );
    }
    if (members.length === 0) bind(draft, database, definition);
    for (const member of members) draft.put(member);
  }
}

export function alterReferenceRules(draft: Draft, { rules }: StatementOf<'AlterReferenceRules'>): void {
  const database = databaseOf(draft);
  refuseRepeats(rules, 'name', 'reference rule');
  for (const { name } of rules) if (!unbind(draft, database, name)) throw missing(draft, database, name);
  for (const definition of rules) bind(draft, database, definition);
}

export function dropReferenceRules(draft: Draft, { names, ifExists }: StatementOf<'DropReferenceRules'>): void {
  const database = databaseOf(draft);
  for (const name of new Set(names)) {
    if (!unbind(draft, database, name) && (draft.offline || !ifExists)) throw missing(draft, database, name);
  }
}
