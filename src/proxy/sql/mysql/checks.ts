import type { InsertStmt } from 'libpg-query';
import { SqlError, unsupported } from '../../errors.ts';
import type { Plan } from '../call.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Context, Route } from '../statement.ts';
import type { Tokens } from '../syntax/tokens.ts';
import { allAs, as, findAll, functionName, names } from '../syntax/tree.ts';
import { valueRows } from '../write/insert-text.ts';
import { readAccessories } from './catalog.ts';

export const REFUSED_FUNCTIONS = /^(load_file|lastval)$/;

/** Settings that change no answer. */
const TUNING = /_(buffer|table|mem)_size$|^optimizer_|^max_execution_time$|_dive_limit$/i;

export function refusedFunction(name: string): SqlError {
  return unsupported(
    `${name} answers for one server or connection, and those are shared`,
    'Connect to the storage unit itself.',
  );
}

/** The row that is to be updated or replaced must be on the shard of the new one. */
async function refuseFarDuplicate(context: Context, { relation }: Table, { cols }: InsertStmt): Promise<void> {
  const given = cols && allAs(cols, 'ResTarget').map(({ name }) => name);
  const isFresh = (name: string): boolean => {
    const column = relation.columns.get(name);
    return given?.includes(name) === false && (column?.autoIncrement === true || column === relation.generatedKey);
  };
  for (const { name, isUnique, columns } of await readAccessories(context, relation)) {
    const missing = relation.keyNames.find((key) => !columns.includes(key) || isFresh(key));
    if (!isUnique || !missing || columns.some((column) => column !== '' && isFresh(column))) continue;
    throw unsupported(
      `the key "${name}" lacks the sharding column "${missing}", so its duplicates on other shards would be missed`,
      'Add that column to the key, or use UPDATE and INSERT.',
    );
  }
}

/** The rows of a query reach their shards as VALUES, without its names. */
function refuseQueriedColumns({ relation, range }: Table, statement: InsertStmt): void {
  const assignments = statement.onConflictClause?.targetList;
  if (valueRows(statement) || findAll(assignments, 'SubLink').length > 0) return;
  for (const path of findAll(assignments, 'ColumnRef').map(({ fields }) => names(fields))) {
    const [column = '', table = range.relname] = path.toReversed();
    if (relation.columns.has(column) && (table === range.relname || table === 'excluded')) continue;
    throw unsupported(
      `ON DUPLICATE KEY UPDATE cannot read "${path.join('.')}" of the query that gives the rows`,
      'Insert that value into a column, and write VALUES(column).',
    );
  }
}

async function checkInsert(query: Query, context: Context, table: Table, statement: InsertStmt): Promise<void> {
  const { relation } = table;
  const width = (statement.cols ?? relation.visibleColumns).length;
  const odd = valueRows(statement)?.findIndex(({ length }) => length !== width && (length > 0 || statement.cols)) ?? -1;
  if (odd >= 0) throw new SqlError('21S01', `Column count doesn't match value count at row ${odd + 1}`, {}, 1136);
  if (relation.isSharded || relation.layout.nodes.length > 1) refuseQueriedColumns(table, statement);
  const replaces = query.shape.verb === 'upsert' || query.shape.verb === 'replace';
  if (replaces && relation.isSharded && relation.layout.nodes.length > 1)
    await refuseFarDuplicate(context, table, statement);
}

/** Such a hint would be unknown to the routing, and to the statements that the proxy makes of this one. */
function refuseHintedSettings(tokens: Tokens): void {
  if (!/set_var/i.test(tokens.text)) return;
  for (let token = 1; token <= tokens.all.to; token++) {
    const hints = tokens.gap(token).includes('/*+') ? tokens.gap(token) : '';
    for (const [, name = ''] of hints.matchAll(/\bset_var\s*\(\W*(\w+)/gi)) {
      if (TUNING.test(name)) continue;
      throw unsupported(`SET_VAR cannot set ${name} for a table that has a rule`, `Run SET ${name} = … first.`);
    }
  }
}

export async function checkQuery(query: Query, context: Context): Promise<void> {
  const refused = [...query.routines.keys()].find((name) => REFUSED_FUNCTIONS.test(name));
  if (refused) throw refusedFunction(refused);
  const table = query.tables.find(({ writer }) => writer);
  const [insert, update] = [as(table?.writer, 'InsertStmt'), as(table?.writer, 'UpdateStmt')];
  if (table && insert) await checkInsert(query, context, table, insert);
  const hasRule = query.tables.some(({ relation }) => context.database.tables.has(relation.layout.name));
  if (hasRule) refuseHintedSettings(query.tokens);
  const written = [insert?.cols, insert?.onConflictClause?.targetList, update?.targetList];
  const setsRowId = written.some((list) => allAs(list, 'ResTarget').some(({ name }) => name === '_rowid'));
  if (setsRowId && table?.relation.isSharded && !table.relation.columns.has('_rowid'))
    throw unsupported('_rowid may stand for a sharding column', "Use the column's own name.");
  const changed = update?.fromClause && hasRule ? allAs(update.targetList, 'ResTarget') : [];
  const stray = changed.find(({ name = '' }) => !table?.relation.columns.has(name));
  if (stray) {
    throw unsupported(
      `"${stray.name}" is no column of "${table?.relation.layout.name}", the table that this UPDATE changes`,
      'Qualify the columns after SET, and change one table at a time.',
    );
  }
}

/** Each node would set a variable or the insert id, or number its rows, by itself. */
export function keptToOneNode({ shape: { node, assigns, calls }, routines }: Query, plan: Plan): Plan {
  const sets = assigns.length > 0 || calls.some((call) => functionName(call) === 'last_insert_id' && call.args?.length);
  const numbersRows = routines.has('rownum') && ('UpdateStmt' in node || 'DeleteStmt' in node);
  if (!numbersRows && (!sets || 'SelectStmt' in node)) return plan;
  return {
    specimen: (call) => plan.specimen(call),
    async route(call): Promise<Route> {
      const route = await plan.route(call);
      if (route.type === 'relay') return route;
      throw numbersRows
        ? unsupported('a write on several nodes cannot use ROWNUM', 'Name one shard, or read the keys first.')
        : unsupported(
            'a write on several nodes cannot set a variable or LAST_INSERT_ID',
            'Name one shard, or set it in a query.',
          );
    },
  };
}
