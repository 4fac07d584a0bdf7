import type { AlterTableCmd, Constraint, Node } from 'libpg-query';
import { SqlError, unsupported } from '../../errors.ts';
import type { Relation } from '../routing/relation.ts';
import { allAs, as, builtInName, findAll, functionName, names } from '../syntax/tree.ts';
import { unequalCopies } from '../write/broadcast.ts';
import type { Command } from './command.ts';
import { Accessories } from './names.ts';

const CHANGES_MEANING = new Set(['AT_DropColumn', 'AT_AlterColumnType', 'AT_SetExpression']);
const NOT_BY_SHARD = new Set(['AT_AttachPartition', 'AT_DetachPartition', 'AT_AddInherit', 'AT_DropInherit']);

export function refuseKeyEdit({ layout, keyNames }: Relation, column: string | undefined): void {
  if (!keyNames.includes(column ?? '')) return;
  throw unsupported(
    `the sharding column "${column}" of "${layout.name}" decides where its rows are`,
    'Migrate the table to a new one instead.',
  );
}

function hasSequence(definition: Node | undefined): boolean {
  const isSerial = /^(small|big)?serial[248]?$/.test(builtInName(as(definition, 'ColumnDef')?.typeName?.names) ?? '');
  return isSerial || findAll(definition, 'Constraint').some(({ contype }) => contype === 'CONSTR_IDENTITY');
}

async function fillsUnequally({ catalog, context }: Command, definition: Node | undefined): Promise<boolean> {
  const column = as(definition, 'ColumnDef');
  const filling = [
    column?.raw_default,
    allAs(column?.constraints, 'Constraint').filter(({ contype }) => contype === 'CONSTR_DEFAULT'),
  ];
  for (const call of findAll(filling, 'FuncCall')) {
    if (!(await catalog.routine(context, functionName(call)))?.immutable) return true;
  }
  return hasSequence(definition) || findAll(filling, 'SQLValueFunction').length > 0;
}

async function holdsRows({ context }: Command, relation: Relation): Promise<boolean> {
  for (const node of relation.exists ? relation.everyNode : []) {
    const rows = await context.shards.rows(
      relation.node(node).unit,
      `SELECT 1 FROM ${relation.physical(node)} LIMIT 1`,
    );
    if (rows.length > 0) return true;
  }
  return false;
}

async function checkAlteration(
  command: Command,
  relation: Relation,
  { subtype, name, def }: AlterTableCmd,
): Promise<void> {
  const table = relation.layout.name;
  if (CHANGES_MEANING.has(subtype ?? '')) refuseKeyEdit(relation, name);
  if (NOT_BY_SHARD.has(subtype ?? '')) {
    throw unsupported(`"${table}" cannot gain or lose a parent or a partition`, 'Use a sharding rule to split it.');
  }
  if (relation.isSharded) {
    const restarts =
      subtype === 'AT_SetIdentity' && findAll(def, 'DefElem').some(({ defname }) => defname !== 'generated');
    if (restarts || (subtype === 'AT_AddColumn' && hasSequence(def) && (await holdsRows(command, relation)))) {
      throw unsupported(
        `the shards of "${table}" would hand out the same numbers`,
        'Add a plain column, and fill it with UPDATE.',
      );
    }
  } else if ((await fillsUnequally(command, def)) && (await holdsRows(command, relation))) {
    throw unequalCopies(relation, 'filling a column from a function');
  }
}

/** A table's constraints, each with the columns that it is on. */
function constraintsOf(node: Node): { constraint: Constraint; columns: string[] }[] {
  const inline = new Map(
    findAll(node, 'ColumnDef').flatMap(({ colname = '', constraints }) =>
      allAs(constraints, 'Constraint').map((one) => [one, [colname]] as const),
    ),
  );
  return findAll(node, 'Constraint').map((constraint) => {
    const excluded = findAll(constraint.exclusions, 'IndexElem').map(({ name = '' }) => name);
    return {
      constraint,
      columns: [...(inline.get(constraint) ?? []), ...names(constraint.keys ?? constraint.fk_attrs), ...excluded],
    };
  });
}

function warnOfLocalKey({ context }: Command, { layout, keyNames }: Relation, columns: readonly string[]): void {
  const missing = keyNames.find((name) => !columns.includes(name));
  if (missing && layout.nodes.length > 1) {
    context.notice(
      `a unique key of "${layout.name}" lacks the sharding column "${missing}", so it holds only within each shard`,
    );
  }
}

function warnOfNullKeys({ context }: Command, { layout }: Relation, constraint: Constraint): void {
  if (constraint.fk_del_action === 'n' && !constraint.fk_del_set_cols) {
    context.notice(`ON DELETE SET NULL can leave rows of "${layout.name}" without a sharding value`);
  }
}

/** A foreign key is checked within a node, so the row that it points to must be there. */
async function checkForeignKey(
  command: Command,
  relation: Relation,
  constraint: Constraint,
  columns: string[],
): Promise<void> {
  const target = await command.relation(constraint.pktable);
  const [own, other] = [relation.layout, target.layout];
  if (!target.isSharded) {
    const movesRows = constraint.fk_del_action === 'd' && relation.keyNames.some((name) => columns.includes(name));
    if (!movesRows && own.nodes.every(({ unit }) => target.nodeOn(unit) >= 0)) return;
  } else if (
    relation.isSharded &&
    (own === other || (own.referenceGroup && own.referenceGroup === other.referenceGroup))
  ) {
    const primary = async (): Promise<string[]> =>
      constraintsOf(command.node).find((one) => own === other && one.constraint.contype === 'CONSTR_PRIMARY')
        ?.columns ??
      (await Accessories.read(command.context, target)).all.find(({ isPrimary }) => isPrimary)?.columns ??
      [];
    const referenced = constraint.pk_attrs ? names(constraint.pk_attrs) : await primary();
    const theirs = target.keyNames;
    const keepsShard = relation.keyNames.every((name, slot) => referenced[columns.indexOf(name)] === theirs[slot]);
    const movesRows = [constraint.fk_del_action, constraint.fk_upd_action].includes('d');
    if (keepsShard && !movesRows) return warnOfNullKeys(command, relation, constraint);
  }
  throw unsupported(
    `a foreign key from "${own.name}" to "${other.name}" would span shards`,
    'Reference a broadcast table, or a bound table by its sharding column.',
  );
}

/** Refuses DDL that would be wrong if each node ran it alone, and warns of keys that hold only there. */
export async function checkTableChange(command: Command, relation: Relation): Promise<void> {
  const { node } = command;
  const [create, index] = [as(node, 'CreateStmt'), as(node, 'IndexStmt')];
  const table = relation.layout.name;
  if (create?.inhRelations || create?.relation?.relpersistence === 't') {
    throw unsupported(
      `"${table}" has a rule, so it cannot be temporary, a child or a partition`,
      'Choose another name.',
    );
  }
  const defined = allAs(create?.tableElts, 'ColumnDef').map(({ colname }) => colname);
  const missing = relation.keyNames.find((name) => !defined.includes(name));
  if (create && missing && !create.ofTypename && findAll(node, 'TableLikeClause').length === 0) {
    throw new SqlError('42703', `the table "${table}" lacks its sharding column "${missing}"`, {
      H: 'Add the column, or change the sharding rule.',
    });
  }
  const spansSources = new Set(relation.layout.nodes.map(({ unit }) => unit)).size > 1;
  if (relation.isSharded && spansSources && command.shape.calls.some((call) => functionName(call) === 'nextval')) {
    throw unsupported('a sequence lives on one storage unit', 'Use a serial or identity column, or a key generator.');
  }
  for (const alteration of findAll(node, 'AlterTableCmd')) await checkAlteration(command, relation, alteration);
  if ('CreateTrigStmt' in node && relation.layout.type === 'Broadcast') {
    command.context.notice(
      `the trigger runs on each copy of "${table}", and they stay equal only if it does the same on all`,
    );
  }
  if (index?.unique)
    warnOfLocalKey(
      command,
      relation,
      allAs(index.indexParams, 'IndexElem').map(({ name = '' }) => name),
    );
  await checkConstraints(command, relation);
}

async function checkConstraints(command: Command, relation: Relation): Promise<void> {
  for (const { constraint, columns } of constraintsOf(command.node)) {
    if (constraint.contype === 'CONSTR_FOREIGN') await checkForeignKey(command, relation, constraint, columns);
    if (/PRIMARY|UNIQUE|EXCLUSION/.test(constraint.contype ?? '') && !constraint.indexname)
      warnOfLocalKey(command, relation, columns);
  }
}
