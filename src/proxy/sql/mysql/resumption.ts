// An ALTER that failed halfway has changed the first nodes and not the rest. Their definitions show where it stopped.

import { parseTableText } from '../../../database/mysql/table-text.ts';
import { SqlError } from '../../errors.ts';
import type { Relation } from '../routing/relation.ts';
import { shownName } from '../schema/error-names.ts';
import type { Context } from '../statement.ts';
import type { Steps } from './schema.ts';

/** Equal for nodes that are alike. */
async function definitionOf(context: Context, relation: Relation, node: number): Promise<string> {
  const [row] = await context.errand(relation.node(node).unit, [`SHOW CREATE TABLE ${relation.physical(node)}`]);
  const logical = (row?.[1] ?? '').replace(/`([^`]+)`/g, (_, name) => `\`${shownName(context.database, name)}\``);
  const { columns, accessories, foreignKeys, options, partitions } = parseTableText(logical);
  const parts = [...accessories, ...foreignKeys].map(({ kind, name, body }) => `${kind} ${name} ${body}`);
  return JSON.stringify([columns, parts.sort(), options, partitions]);
}

/** Begins with the unchanged nodes, and leaves out the others if they already are what those have become. */
export function resumption(context: Context, relation: Relation): Steps {
  async function definitions(): Promise<string[]> {
    const all: string[] = [];
    for (const node of relation.everyNode) all.push(await definitionOf(context, relation, node));
    return all;
  }
  return {
    async *order(): AsyncIterable<number> {
      const before = await definitions();
      const first = before.findLastIndex((one) => one !== before.at(-1)) + 1;
      yield* relation.everyNode.slice(first);
      if (first === 0) return;
      const wanted = await definitionOf(context, relation, first);
      const isDone = (node: number): boolean => wanted !== before[first] && before[node] === wanted;
      yield* relation.everyNode.slice(0, first).filter((node) => !isDone(node));
    },
    // A node turns a whole statement down for one clause that it has seen before.
    async after(needless): Promise<void> {
      if (!(needless instanceof SqlError) || new Set(await definitions()).size === 1) return;
      const hint = 'The nodes still differ. Run each clause of the statement by itself.';
      throw new SqlError(needless.sqlState, needless.message, { H: hint }, needless.number);
    },
  };
}
