// AUTO_INCREMENT for a table of several nodes. One row counts for them all, on the unit of the first.
import { requireKnownFormat } from '../../../api/stored-format.ts';
import { HARMLESS, OWN_PREFIX, quoteText } from '../../../database/mysql/sql.ts';
import { SqlError } from '../../errors.ts';
import { settled } from '../replies.ts';
import { bySource } from '../routing/pruning.ts';
import type { Relation } from '../routing/relation.ts';
import type { Context } from '../statement.ts';
import { NO_SUCH_TABLE } from './catalog.ts';

const FORMAT = 1;
const COUNTERS = `${OWN_PREFIX}counters`;
const CREATE = `${HARMLESS} CREATE TABLE IF NOT EXISTS ${COUNTERS} (
  table_name VARCHAR(64) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin PRIMARY KEY,
  next_value BIGINT UNSIGNED NOT NULL,
  format TINYINT NOT NULL DEFAULT ${FORMAT}) ENGINE = InnoDB`;

const isMissing = (error: unknown): boolean => error instanceof SqlError && error.number === NO_SUCH_TABLE;
const highest = (numbers: readonly bigint[]): bigint => numbers.toSorted((a, b) => Number(b - a))[0] ?? 1n;

/** Each node counts on past any id that it is given, committed or not, whoever gave it. */
async function nodeCounters(context: Context, relation: Relation): Promise<bigint[]> {
  const select = (node: number): string =>
    `SELECT AUTO_INCREMENT FROM information_schema.TABLES
     WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = ${quoteText(relation.node(node).table)}`;
  const answers = [...bySource(relation, relation.everyNode)].map(([source, nodes]) =>
    context.errand(source, [nodes.map(select).join(' UNION ALL ')]),
  );
  return (await settled(answers)).flat().map(([next]) => BigInt(next ?? 1));
}

/** The first of `count` numbers in a row that nobody else gets. They lie above the `given` ones. */
export async function takeNumbers(
  context: Context,
  relation: Relation,
  count: number,
  given: readonly bigint[],
): Promise<bigint> {
  const { unit, table } = relation.node(0);
  const least = highest([...(await nodeCounters(context, relation)), ...given.map((id) => id + 1n)]);
  const take = [
    `INSERT INTO ${COUNTERS} (table_name, next_value) VALUES (${quoteText(table)}, LAST_INSERT_ID(${least} + ${count}))
     ON DUPLICATE KEY UPDATE next_value =
       IF(format > ${FORMAT}, next_value, LAST_INSERT_ID(GREATEST(next_value, ${least}) + ${count}))`,
    `SELECT LAST_INSERT_ID(), (SELECT format FROM ${COUNTERS} WHERE table_name = ${quoteText(table)})`,
  ];
  const [[next, format] = []] = await context.errand(unit, take).catch((error: unknown) => {
    if (!isMissing(error)) throw error;
    return context.errand(unit, [CREATE, ...take]);
  });
  requireKnownFormat(`The counter of ${table} in storage unit ${unit}`, format ?? FORMAT, FORMAT);
  return BigInt(next as string) - BigInt(count);
}

/** For a table that was emptied or made anew. */
export async function forgetCounter(context: Context, relation: Relation): Promise<void> {
  const { unit, table } = relation.node(0);
  await context
    .errand(unit, [`DELETE FROM ${COUNTERS} WHERE table_name = ${quoteText(table)}`])
    .catch((error: unknown) => {
      if (!isMissing(error)) throw error;
    });
}
