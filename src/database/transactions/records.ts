// What XA and BASE keep in a storage unit, as coordinators, the operator and jobs use it.

import { randomBytes } from 'node:crypto';
import { requireKnownFormat } from '../../api/stored-format.ts';
import type { Endpoint } from '../endpoint.ts';
import type { Link, Links } from '../links.ts';
import { compensate } from './compensation.ts';
import { type Asker, transactionEngine, type Verdict } from './engine.ts';

const FORMAT = 1;
const PAGE = 1000;

export type AtomicType = 'XA' | 'BASE';

export interface Decision {
  id: string;
  type: AtomicType;
  /** Where its other branches are. */
  sites: readonly string[];
}

const listOf = (ids: readonly (string | null | undefined)[]): string => ids.map((id) => `'${id}'`).join(', ');

export function insertionOf(endpoint: Endpoint, { id, type, sites }: Decision): string {
  return `INSERT INTO ${transactionEngine(endpoint).decisions.table} VALUES (${listOf([id, type, sites.join()])})`;
}

/** Undefined while the unit has none of our tables. */
export async function readMark(link: Asker, endpoint: Endpoint): Promise<string | undefined> {
  const found = await transactionEngine(endpoint).decisions.read(link);
  if (found) requireKnownFormat(`The record of transactions in storage unit ${endpoint.unit}`, found.format, FORMAT);
  return found?.mark;
}

export async function installRecords(link: Link, endpoint: Endpoint): Promise<string> {
  for (;;) {
    const mark = await readMark(link, endpoint);
    if (mark !== undefined) return mark;
    await transactionEngine(endpoint).decisions.install(link, FORMAT, randomBytes(16).toString('hex'));
  }
}

/** Of a transaction that has, or had, a branch that made its promise. `aborted` holds only while one is left. */
export function verdictOn(links: Links, decider: Endpoint, id: string): Promise<Verdict> {
  const insert = insertionOf(decider, { id, type: 'XA', sites: [] });
  return links.use(decider, (link) => transactionEngine(decider).decisions.probe(link, insert));
}

/** The oldest that the unit has committed under these names. */
export async function readDecisions(
  link: Link,
  endpoint: Endpoint,
  deciders: readonly string[],
  limit: number,
): Promise<Decision[]> {
  const { table } = transactionEngine(endpoint).decisions;
  const rows = await link.run([
    `SELECT id, type, sites FROM ${table} WHERE RIGHT(id, 12) IN (${listOf(deciders)}) ORDER BY id LIMIT ${limit}`,
  ]);
  return rows.flatMap(([id, type, sites]) =>
    id && /^[\w.]+$/.test(id) ? [{ id, type: type as AtomicType, sites: sites?.split(',') ?? [] }] : [],
  );
}

export async function deleteDecisions(link: Link, endpoint: Endpoint, ids: readonly string[]): Promise<void> {
  const { table } = transactionEngine(endpoint).decisions;
  for (let at = 0; at < ids.length; at += PAGE)
    await link.run([`DELETE FROM ${table} WHERE id IN (${listOf(ids.slice(at, at + PAGE))})`]);
}

/** The BASE branches that have committed and may yet be undone: all, or those that changed one of these tables. */
export async function undoBranches(link: Asker, endpoint: Endpoint, tables?: readonly string[]): Promise<string[]> {
  const { undo } = transactionEngine(endpoint);
  const rows = await link.run([
    `SELECT DISTINCT branch FROM ${undo.table} WHERE ${tables ? undo.concerns(tables) : 'true'}`,
  ]);
  return rows.map(([id]) => id ?? '');
}

/** The numbers of an open branch's changes, and the hashes of their rows, a page at a time. */
export async function* rowLocksOf(
  branch: Asker,
  endpoint: Endpoint,
  id: string,
): AsyncGenerator<[change: string, lock: string][]> {
  const { table } = transactionEngine(endpoint).undo;
  for (let last: string | null | undefined = '0'; last; ) {
    const rows = await branch.run([
      `SELECT change_number, row_lock FROM ${table} WHERE branch = '${id}' AND change_number > ${last}
       ORDER BY change_number LIMIT ${PAGE}`,
    ]);
    if (rows.length > 0) yield rows as [string, string][];
    last = rows[PAGE - 1]?.[0];
  }
}

/** A committed branch that may yet be undone, and has changed one of these rows. */
export async function holderOf(link: Link, endpoint: Endpoint, locks: readonly string[]): Promise<string | undefined> {
  const { table } = transactionEngine(endpoint).undo;
  const [[id] = []] = await link.run([`SELECT branch FROM ${table} WHERE row_lock IN (${listOf(locks)}) LIMIT 1`]);
  return id ?? undefined;
}

/** Makes a branch follow its transaction's outcome. For a rollback, it tells whether the branch was still there. */
export function settleBranch(
  links: Links,
  endpoint: Endpoint,
  type: AtomicType,
  id: string,
  commits: boolean,
): Promise<boolean> {
  const { xa, undo } = transactionEngine(endpoint);
  return links.use(endpoint, async (link) => {
    if (type === 'XA') return xa.settle(link, id, commits);
    return commits ? link.run(undo.forget(id)).then(() => true) : compensate(link, endpoint, id);
  });
}

/** One sentence for each of these units that answers and cannot do XA. */
export async function xaObstacles(links: Links, endpoints: readonly Endpoint[]): Promise<string[]> {
  const found = await Promise.allSettled(
    endpoints.map(async (endpoint) => {
      const obstacle = await links.use(endpoint, (link) => transactionEngine(endpoint).xa.obstacle(link));
      const { host, port } = endpoint.connection;
      return obstacle ? [`Storage unit ${endpoint.unit} at ${host}:${port} cannot do XA: ${obstacle}.`] : [];
    }),
  );
  return found.flatMap((each) => (each.status === 'fulfilled' ? each.value : []));
}
