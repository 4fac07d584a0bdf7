// What the claims and former layouts of a Topology mean for statements.
import type { Claim } from '../../api/claim.ts';
import type { DataNode } from '../../api/topology.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';

/** The physical tables on standby or in retirement, each with its logical table. */
export function tablesOutOfReach({ tables, claims }: LiveDatabase): [physical: string, logical: string][] {
  const retired = [...tables.values()].flatMap(({ name, former = [] }) =>
    former.flatMap(({ nodes }) => nodes.map(({ table }): [string, string] => [table, name])),
  );
  // A claim does not say which of its tables a node is for, but the names mostly do.
  const likeliest = ({ tables: names }: Claim, { table }: DataNode): string =>
    names.filter((name) => table.startsWith(name)).sort((a, b) => b.length - a.length)[0] ?? names[0] ?? table;
  const standby = [...new Set(claims.values())].flatMap(
    (claim) => claim.standby?.map((node): [string, string] => [node.table, likeliest(claim, node)]) ?? [],
  );
  return [...retired, ...standby];
}

/** For DDL and TRUNCATE, which a job cannot follow. */
export function refuseIfClaimed({ claims }: LiveDatabase, table: string): void {
  const claim = claims.get(table);
  if (!claim) return;
  throw new SqlError('55006', `the table "${table}" cannot be altered or emptied while ${claim.job} works on it`, {
    H: 'Commit or roll back that job first.',
  });
}
