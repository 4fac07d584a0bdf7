import { RalError } from '../../api/errors.ts';
import type { Placement, ShardingRuleSpec, Strategy } from '../../api/sharding-rule.ts';
import { checkReferenceGroup, resolveLayout } from '../../rules/layout.ts';
import { shardingColumns } from '../../rules/router.ts';

const columnsOf = (spec: ShardingRuleSpec): string[] => shardingColumns(resolveLayout(spec, []));

/** Replaces whole words, and the table's name where a suffix follows it. */
function respell(text: string, table: [from: string, to: string], columns: ReadonlyMap<string, string>): string {
  return text.replace(/[\p{L}\p{N}_]+/gu, (word) => {
    const suffix = word.startsWith(table[0]) ? word.slice(table[0].length) : undefined;
    return columns.get(word) ?? (suffix !== undefined && /^[_\d]*$/.test(suffix) ? table[1] + suffix : word);
  });
}

/**
 * The change from `before` to `after`, made to a table that is bound to that one. It keeps its own column in place of
 * each that the other keeps, and takes a new one by its name.
 */
export function boundPlacement(member: ShardingRuleSpec, before: ShardingRuleSpec, after: ShardingRuleSpec): Placement {
  const own = columnsOf(member);
  const columns = new Map(columnsOf(before).map((column, index) => [column, own[index] ?? column]));
  const columnOf = (column: string): string => columns.get(column) ?? column;
  const respelled = (text: string): string => respell(text, [after.table, member.table], columns);
  const strategy = ({ type, columns: read, algorithm }: Strategy): Strategy => {
    const entries = Object.entries(algorithm?.properties ?? {}).map(([key, value]) => [key, respelled(value)]);
    return {
      type,
      ...(read && { columns: read.map(columnOf) }),
      ...(algorithm && {
        algorithm: { ...algorithm, ...(entries.length > 0 && { properties: Object.fromEntries(entries) }) },
      }),
    };
  };
  const { auto, dataNodes, databaseStrategy, tableStrategy } = after;
  const { keyGenerator, audit, referenceGroup } = member;
  const placement = {
    ...(auto && { auto: { ...auto, column: columnOf(auto.column) } }),
    ...(dataNodes && { dataNodes: dataNodes.map(respelled) }),
    ...(databaseStrategy && { databaseStrategy: strategy(databaseStrategy) }),
    ...(tableStrategy && { tableStrategy: strategy(tableStrategy) }),
    ...(keyGenerator && { keyGenerator }),
    ...(audit && { audit }),
    ...(referenceGroup && { referenceGroup }),
  };
  const lead = resolveLayout(after, []);
  const bound = resolveLayout({ database: member.database, table: member.table, ...placement }, []);
  if (bound.nodes.some(({ table }) => lead.nodes.some((node) => node.table === table))) {
    const cause = `${member.table} is bound to ${after.table}, and these data nodes do not tell what to call its tables`;
    throw new RalError(
      'InvalidRule',
      `${cause}. Begin their names with ${after.table}, or write the ReshardingJob by hand.`,
    );
  }
  checkReferenceGroup([lead, bound]);
  return placement;
}
