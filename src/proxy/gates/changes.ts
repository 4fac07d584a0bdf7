// How a table differs between two views of its database.
import { isDeepStrictEqual } from 'node:util';
import type { LiveDatabase } from '../node/view.ts';

/** By write unit, as a new read/write splitting group renames a source and moves no row. */
function placement({ tables, sources }: LiveDatabase, table: string): unknown {
  const layout = tables.get(table);
  const nodes = layout?.nodes.map((node) => [sources.get(node.unit)?.write.endpoint.unit, node.table]);
  return [layout?.generation ?? 1, nodes];
}

function answeringForms({ encryptedTables }: LiveDatabase, table: string): unknown {
  return (encryptedTables.get(table)?.columns ?? []).flatMap(({ name, forms }) =>
    forms.filter(({ use, role, column }) => use === 'Read' && !(role === 'Plain' && column === name)),
  );
}

const differs =
  (aspect: (database: LiveDatabase, table: string) => unknown) =>
  (earlier: LiveDatabase, later: LiveDatabase, table: string): boolean =>
    earlier !== later && !isDeepStrictEqual(aspect(earlier, table), aspect(later, table));

export const hasMoved = differs(placement);
export const isEncryptedOtherwise = differs(({ encryptedTables }, table) => encryptedTables.get(table));
/** Other columns answer now, which an old snapshot may show as they were before they were filled. */
export const isReadOtherwise = differs(answeringForms);
