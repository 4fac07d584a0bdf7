import { shardingColumns } from '../../../rules/plan.ts';
import { unsupported } from '../../errors.ts';
import { ownerOf } from '../routing/catalog.ts';
import type { Table } from '../routing/query.ts';
import type { Context } from '../statement.ts';
import { allAs, as } from '../syntax/tree.ts';
import { changedColumns, changedOnConflict } from './checks.ts';

function changedBy(target: Table): string[] {
  const { relation, range, writer } = target;
  const conflict = as(writer, 'InsertStmt')?.onConflictClause;
  if (conflict) return changedOnConflict(target, conflict);
  const merged = allAs(as(writer, 'MergeStmt')?.mergeWhenClauses, 'MergeWhenClause').flatMap(
    ({ commandType, targetList = [] }) => (commandType === 'CMD_UPDATE' ? targetList : []),
  );
  return changedColumns(as(writer, 'UpdateStmt')?.targetList ?? merged, [
    range.alias?.aliasname ?? relation.layout.name,
  ]);
}

/** A foreign key would change a sharding column within its shard, and leave the row where no query looks for it. */
export async function refuseCascadeToKey(context: Context, target: Table): Promise<void> {
  const { relation } = target;
  const changed = changedBy(target);
  if (relation.isSharded || changed.length === 0) return;
  const rows = await context.dialect.catalog.followers(context, relation);
  for (const [origin, table, column] of rows) {
    const layout = ownerOf(context.database, table ?? '');
    if (
      !layout ||
      !changed.includes(origin ?? '') ||
      !shardingColumns(layout)
        .map(context.dialect.fold)
        .includes(column ?? '')
    )
      continue;
    throw unsupported(
      `a foreign key would carry a change of "${origin}" to the sharding column "${column}" of "${layout.name}"`,
      'Insert the new row, move the rows that refer to the old one, and delete it.',
    );
  }
}
