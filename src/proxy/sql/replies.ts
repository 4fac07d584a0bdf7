import { SqlError, unsupported } from '../errors.ts';
import {
  Backend,
  commandComplete,
  eachMessage,
  type Field,
  parseCommandTag,
  parseRowDescription,
} from '../wire/messages.ts';
import { relay } from './call.ts';
import type { Context, Program, Request, Route } from './statement.ts';

/** What one statement may hold in the proxy's memory, counting a fixed cost for each row. */
const MAX_HELD_BYTES = 64 * 2 ** 20;
const ROW_COST_BYTES = 128;

export class Budget {
  #left = MAX_HELD_BYTES;

  spend(row: Buffer): void {
    this.#left -= row.length + ROW_COST_BYTES;
    if (this.#left >= 0) return;
    throw unsupported(
      `the statement needs more than ${MAX_HELD_BYTES / 2 ** 20} MB of rows from different shards in one place`,
      'Narrow it with a condition or a LIMIT.',
    );
  }
}

export interface Reply {
  description: Buffer | undefined;
  rows: Buffer[];
  tag: string;
}

export async function collect(messages: AsyncIterable<Buffer>, budget = new Budget()): Promise<Reply> {
  const reply: Reply = { description: undefined, rows: [], tag: '' };
  for await (const chunk of messages) {
    for (const message of eachMessage(chunk)) {
      if (message[0] === Backend.RowDescription) reply.description = message;
      else if (message[0] === Backend.CommandComplete) reply.tag = parseCommandTag(message);
      else if (message[0] === Backend.DataRow) {
        budget.spend(message);
        reply.rows.push(message);
      }
    }
  }
  return reply;
}

export function fieldsOf(description: Buffer | undefined): Field[] {
  return description ? parseRowDescription(description) : [];
}

type Change = (message: Buffer) => Buffer | undefined;

/** A reply with its description and its rows changed. A row that becomes nothing is left out. */
export async function* mapped(
  messages: AsyncIterable<Buffer>,
  changes: { description?: Change; row: Change },
): AsyncGenerator<Buffer> {
  const byType = { [Backend.RowDescription]: changes.description, [Backend.DataRow]: changes.row };
  const change: Change = (message) => (byType[message[0] as number] ?? ((same) => same))(message);
  for await (const chunk of messages) yield Buffer.concat([...eachMessage(chunk)].flatMap((one) => change(one) ?? []));
}

/** Like Promise.all, but no work is still using a connection when it fails. */
export async function settled<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

export function run(context: Context, route: Route): AsyncIterable<Buffer> {
  return route.type === 'relay' ? context.shards.query(route) : route.run();
}

export function requestsOf(route: Route): readonly Request[] {
  return route.type === 'relay' ? [route] : route.requests;
}

export function program(requests: readonly Request[], atomic: boolean, work: Program['run']): Program {
  return { type: 'program', requests, atomic, run: work };
}

/** The tags of several replies as one, with their counts added. */
export function sumTags(tags: readonly string[]): string {
  const lists = tags.map((tag) => tag.split(' '));
  const total = (at: number): number => lists.reduce((sum, words) => sum + Number(words[at] ?? 0), 0);
  return (lists[0] ?? []).map((word, at) => (/^\d+$/.test(word) ? total(at) : word)).join(' ');
}

/** Passes on a reply's rows, and its description if it is the first. */
async function* rowsOf(messages: AsyncIterable<Buffer>, tags: string[]): AsyncGenerator<Buffer> {
  const isFirst = tags.length === 0;
  for await (const chunk of messages) {
    const kept: Buffer[] = [];
    for (const message of eachMessage(chunk)) {
      if (message[0] === Backend.CommandComplete) tags.push(parseCommandTag(message));
      else if (isFirst || message[0] === Backend.DataRow) kept.push(message);
    }
    if (kept.length > 0) yield Buffer.concat(kept);
  }
}

/** One request after another, so that statements take their locks in one order and cannot deadlock across sources. */
export function inTurn(context: Context, requests: readonly Request[], atomic = true): Route {
  if (requests.length === 1) return relay(requests[0] as Request);
  return program(requests, atomic, async function* () {
    const tags: string[] = [];
    for (const request of requests) yield* rowsOf(context.shards.query(request), tags);
    yield commandComplete(sumTags(tags));
  });
}

/** The same change to each copy of a broadcast table. The first copy answers. */
export function onEachCopy(context: Context, table: string, requests: readonly Request[]): Route {
  const [first, ...others] = requests as [Request, ...Request[]];
  if (others.length === 0) return relay(first);
  return program(requests, true, async function* () {
    const tags: string[] = [];
    yield* rowsOf(context.shards.query(first), tags);
    for (const request of others) {
      for await (const _ of rowsOf(context.shards.query(request), tags));
      if (tags.at(-1) === tags[0]) continue;
      throw new SqlError('XX001', `the copies of the broadcast table "${table}" differ`, {
        D: `${first.source} answered ${tags[0]}, and ${request.source} answered ${tags.at(-1)}.`,
        H: 'Try again, as another change may have been committing. If it persists, TRUNCATE the table and fill it anew.',
      });
    }
    yield commandComplete(tags[0] ?? '');
  });
}
