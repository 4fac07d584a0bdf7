import { quoteText } from '../../../database/postgres/sql.ts';
import type { Call } from '../call.ts';
import type { Query } from '../routing/query.ts';
import type { Relation } from '../routing/relation.ts';
import type { Edits } from '../syntax/template.ts';
import { findAll, functionName } from '../syntax/tree.ts';

const CLOCK_TYPES: Record<string, string> = {
  SVFOP_CURRENT_DATE: 'date',
  SVFOP_CURRENT_TIME: 'timetz',
  SVFOP_CURRENT_TIMESTAMP: 'timestamptz',
  SVFOP_LOCALTIME: 'time',
  SVFOP_LOCALTIMESTAMP: 'timestamp',
};

/** Puts the first copy's time in the place of now() and its kin, so that all copies get the same. */
export async function fixClock(query: Query, relation: Relation, tree: unknown, call: Call): Promise<{ edits: Edits }> {
  const { tokens } = query;
  const edits: Edits = new Map();
  const calls = findAll(tree, 'FuncCall').filter((one) => query.dialect.functions.clock.test(functionName(one)));
  const values = findAll(tree, 'SQLValueFunction').filter(({ op = '' }) => /TIME|DATE/.test(op));
  if (calls.length + values.length === 0) return { edits };
  const sql = 'SELECT pg_catalog.to_json(pg_catalog.now()), pg_catalog.to_json(pg_catalog.statement_timestamp())';
  const [row = []] = await call.context.shards.rows(relation.node(0).unit, sql);
  const [transaction, statement] = row.map((json) => `${quoteText(json?.slice(1, -1) ?? '')}::pg_catalog.timestamptz`);
  for (const one of calls) {
    const [{ from, to }, name] = [tokens.name(tokens.at(one.location)), functionName(one)];
    edits.set(from, {
      to: tokens.after(to),
      pieces: [`(SELECT ${name === 'statement_timestamp' ? statement : transaction} AS ${name})`],
    });
  }
  for (const { op = '', location } of values) {
    const from = tokens.at(location);
    const to = op.endsWith('_N') ? tokens.after(from + 1) : from + 1;
    const type = `::pg_catalog.${CLOCK_TYPES[op.replace(/_N$/, '')]}`;
    edits.set(from, {
      to,
      pieces: [
        `(SELECT ${transaction}${type}`,
        ...query.template({ from: from + 1, to }),
        ` AS "${tokens.word(from)}")`,
      ],
    });
  }
  return { edits };
}
