import type { Node, SelectStmt } from 'libpg-query';
import type { Query, Table } from '../routing/query.ts';
import type { Edits } from '../syntax/template.ts';
import { allAs, as, findAll, names, walk } from '../syntax/tree.ts';
import { editFacts } from './facts.ts';
import { namedByText } from './syntax/select.ts';

const MAX_LABEL_LENGTH = 255;
/** They change no answer, and only the first arm of a UNION may have them. */
const ADVICE = /^(high_priority|sql_buffer_result|sql_(no_)?cache)$/;

/** No INSERT takes one, nor MariaDB's DELETE of one table. */
export function takesAlias({ writer }: Table): boolean {
  const deletion = as(writer, 'DeleteStmt');
  return !as(writer, 'InsertStmt') && (!deletion || deletion.usingClause !== undefined);
}

/** Columns are qualified by the physical name of a table that cannot keep its logical one. */
function editQualifiers(query: Query, { writer, range, position }: Table): void {
  const { tokens, edits, references } = query;
  walk(
    writer,
    (node) => {
      const scope = references.scopes.get(node);
      if (scope?.items.some(({ alias, reference }) => alias === range.relname && reference?.position !== position))
        return false;
      const { fields = [], location } = as(node, 'ColumnRef') ?? {};
      const token = tokens.at(location) + 2 * (fields.length - 2);
      if (names(fields).at(-2) === range.relname) edits.set(token, { to: token + 1, pieces: [{ table: position }] });
      return true;
    },
    ['ColumnRef'],
  );
}

/** The columns that are written to need no schema, and those of an INSERT no table. */
function editWrittenColumns({ tokens, edits, shape: { node } }: Query): void {
  const insert = as(node, 'InsertStmt');
  const written = [insert?.cols, insert?.onConflictClause?.targetList, as(node, 'UpdateStmt')?.targetList];
  for (const { location } of written.flatMap((list) => allAs(list, 'ResTarget'))) {
    const to = tokens.at(location) - (insert ? 0 : 2);
    let from = to;
    while (tokens.raw(from - 1) === '.' && tokens.raw(tokens.at(location) - 1) === '.') from -= 2;
    if (from < to) edits.set(from, { to, pieces: [] });
  }
}

export function outputsOf(node: Node): Node[] {
  let select: SelectStmt | undefined = as(node, 'SelectStmt');
  while (select?.larg) select = select.larg;
  return select?.targetList ?? (as(node, 'InsertStmt') ?? as(node, 'DeleteStmt'))?.returningClause?.exprs ?? [];
}

export function edit(query: Query): Edits {
  const { tokens, edits, shape, dialect } = query;
  editFacts(tokens, edits);
  editWrittenColumns(query);
  for (const table of query.tables) if (!takesAlias(table) && !table.range.alias) editQualifiers(query, table);
  for (const { targetList } of findAll(shape.node, 'SelectStmt')) {
    const list = tokens.at(as(targetList?.[0], 'ResTarget')?.location);
    for (let token = list - 1; token > 0 && tokens.word(token) !== 'select'; token--)
      if (ADVICE.test(tokens.word(token))) edits.set(token, { to: token + 1, pieces: [] });
  }
  const labels: Edits = new Map();
  for (const span of outputsOf(shape.node).flatMap((output) => namedByText.get(output) ?? [])) {
    const label = dialect.quoteName(tokens.slice(span).slice(0, MAX_LABEL_LENGTH));
    labels.set(span.from, { to: span.to, pieces: [...query.template(span), ` AS ${label}`] });
  }
  return labels;
}
