import type { Endpoint } from '../endpoint.ts';
import type { Link } from '../links.ts';
import { type Restore, transactionEngine } from './engine.ts';
import type { Conflict } from './undo-errors.ts';

const PAGE = 1000;

type Change = [number: string, relation: string, row: string];

/** Newest first. Their locks let only one of two compensators in. */
async function* changesOf(link: Link, table: string, id: string): AsyncGenerator<Change> {
  for (let older: string | undefined = 'true'; older; ) {
    const page = (await link.run([
      `SELECT change_number, relation, row_lock FROM ${table} WHERE branch = '${id}' AND ${older}
       ORDER BY change_number DESC LIMIT ${PAGE} FOR UPDATE`,
    ])) as Change[];
    yield* page;
    const last: string | undefined = page[PAGE - 1]?.[0];
    older = last && `change_number < ${last}`;
  }
}

/**
 * PostgreSQL checks foreign keys after a whole statement, so its changes need not be valid one by one. Those that
 * break a constraint get another turn after the rest, along with the older ones of their rows.
 */
async function applyAll(
  changes: AsyncIterable<Change> | Change[],
  apply: (change: Change) => Promise<Conflict | undefined>,
): Promise<void> {
  const [later, rows] = [[] as Change[], new Set<string>()];
  let [first, hasAdvanced]: [Conflict | undefined, boolean] = [undefined, false];
  for await (const change of changes) {
    const [, , row] = change;
    const conflict: Conflict | undefined = rows.has(row) ? first : await apply(change);
    hasAdvanced ||= !conflict;
    if (!conflict) continue;
    if (!conflict.isOfOrder) throw conflict;
    first ??= conflict;
    later.push(change);
    rows.add(row);
  }
  if (first && !hasAdvanced) throw first;
  if (first) await applyAll(later, apply);
}

/** Undoes all of a branch, or throws and undoes nothing. False if it has no records. */
export async function compensate(link: Link, endpoint: Endpoint, id: string): Promise<boolean> {
  const { undo, decisions } = transactionEngine(endpoint);
  const restorers = new Map<string, Restore>();
  await link.run(undo.beginRestoring);
  await applyAll(changesOf(link, undo.table, id), async ([number, relation]) => {
    const restore = restorers.get(relation) ?? (await undo.restorer(link, id, relation));
    restorers.set(relation, restore);
    return restore(number);
  });
  const count = restorers.size > 0 ? [`UPDATE ${decisions.markTable} SET compensations = compensations + 1`] : [];
  await link.run([...undo.forget(id), ...count, 'COMMIT']);
  return restorers.size > 0;
}
