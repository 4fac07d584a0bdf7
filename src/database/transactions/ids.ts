// The id of a branch is ral1.<transaction>.<decider>.<site>. It fits the 64 bytes of an XA id.
import { createHash, randomBytes } from 'node:crypto';
import type { Endpoint } from '../endpoint.ts';

const BRANCH_ID = /^(ral1\.([0-9a-f]{11})[0-9a-f]{12}\.([0-9a-f]{12}))\.([0-9a-f]{16})$/;

export interface BranchId {
  text: string;
  /** What its branches share, and the key of its decision. */
  transaction: string;
  /** In milliseconds, by the clock of its coordinator. */
  begunAt: number;
  decider: string;
  site: string;
}

export type UnitName = Pick<Endpoint, 'unit' | 'connection'>;

const hash = (length: number, ...parts: string[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, length);

/** How the sites of one real database start. A server lists the prepared branches of all its databases. */
export function placeOf({ connection }: UnitName): string {
  return hash(8, connection.database);
}

/** A storage unit of a logical database. It leaves out the address, which changes in a failover. */
export function siteOf(database: string, endpoint: UnitName): string {
  return placeOf(endpoint) + hash(8, database, endpoint.unit);
}

/**
 * The mark is a random value in the unit's own database. So a missing decision means a rollback only where it would
 * have been stored, and not in a namesake of another installation.
 */
export function deciderOf(site: string, mark: string): string {
  return hash(12, site, mark);
}

export function newTransactionId(decider: string): string {
  return `ral1.${Date.now().toString(16).padStart(11, '0')}${randomBytes(6).toString('hex')}.${decider}`;
}

/** Undefined for what somebody else has prepared. */
export function parseBranchId(text: string): BranchId | undefined {
  const [, transaction, time = '', decider = '', site = ''] = BRANCH_ID.exec(text) ?? [];
  return transaction ? { text, transaction, begunAt: Number.parseInt(time, 16), decider, site } : undefined;
}
