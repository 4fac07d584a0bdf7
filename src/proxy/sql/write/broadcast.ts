import type { Node } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import type { Call } from '../call.ts';
import type { Query } from '../routing/query.ts';
import type { Relation } from '../routing/relation.ts';
import { varies } from '../routing/variation.ts';
import { allAs, findAll } from '../syntax/tree.ts';

export function unequalCopies({ layout }: Relation, cause: string): Error {
  return unsupported(
    `${cause} could leave the copies of the broadcast table "${layout.name}" unequal`,
    'Read the values first, and write them as constants.',
  );
}

/** `tree` is to run on each copy, and `assignments` are its SET list. */
export function refuseVariation(
  query: Query,
  relation: Relation,
  tree: unknown,
  assignments: Node[] | undefined,
): void {
  if (varies(query, tree, true)) throw unequalCopies(relation, 'a function that is not immutable');
  const selects = findAll(tree, 'SelectStmt');
  if (
    selects.some(
      (select) =>
        select.limitCount || select.limitOffset || select.distinctClause?.some((on) => Object.keys(on).length > 0),
    )
  ) {
    throw unequalCopies(relation, 'a subquery with LIMIT, OFFSET or DISTINCT ON');
  }
  for (const { name = '', val } of allAs(assignments, 'ResTarget')) {
    if (relation.columns.get(name)?.defaultVaries && findAll(val, 'SetToDefault').length > 0) {
      throw unequalCopies(relation, `the default of "${name}"`);
    }
  }
}

export function saysNow({ literals, bound, context }: Call, relation: Relation): boolean {
  const texts = [
    ...literals,
    ...(bound?.values ?? []).map((value) => (value && value.length < 16 ? value.toString() : '')),
  ];
  return (
    texts.some(context.dialect.writes.meansNow) &&
    [...relation.columns.values()].some(({ bareType }) => bareType.startsWith('time'))
  );
}
