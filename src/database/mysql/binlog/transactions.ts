import type { LogEntry } from '../../change-log.ts';
import { type Key, keyBytes } from '../../row-text.ts';
import type { Coordinates } from '../position.ts';
import type { Listener } from './events.ts';

const KEYS_IN_AN_ENTRY = 1000;
/** Past this, the tables of an XA transaction are copied again instead. */
const MAX_PREPARED_BYTES = 16 * 1024 * 1024;

/** An entry, and a place inside its transaction. */
export interface Logged {
  entry: LogEntry;
  place: Coordinates;
  /** A prepared transaction is open, so reading could not resume from here. */
  isPinned: boolean;
}

/** What a snapshot knows a transaction by. */
export function transactionId(place: Coordinates, xid?: string): string {
  return xid === undefined ? String(place) : `${place} ${xid}`;
}

/** Gathers keys into entries. An XA transaction logs its rows when it is prepared, so those wait for its commit. */
export class Transactions implements Listener {
  readonly #place: () => Coordinates;
  readonly #emit: (logged: Logged) => void;
  /** By table. */
  #open = new Map<number, LogEntry>();
  #held: LogEntry[] | undefined;
  #heldBytes = 0;
  #start = 0n;
  readonly #prepared = new Map<string, LogEntry[]>();

  constructor(place: () => Coordinates, emit: (logged: Logged) => void) {
    this.#place = place;
    this.#emit = emit;
  }

  begin(isXa: boolean): void {
    this.commit();
    this.#held = isXa ? [] : undefined;
    this.#heldBytes = 0;
  }

  key(table: number, key: Key | undefined): void {
    if (this.#open.size === 0) this.#start = this.#place();
    const entry = this.#open.get(table) ?? { transaction: transactionId(this.#start), table, keys: [] };
    this.#open.set(table, entry);
    if (key === undefined || this.#heldBytes > MAX_PREPARED_BYTES) entry.keyless = true;
    else entry.keys.push(key);
    if (this.#held) this.#heldBytes += keyBytes(key ?? '');
    // DDL is followed by no commit.
    if (entry.keys.length === KEYS_IN_AN_ENTRY || (key === undefined && !this.#held)) this.#flush();
  }

  commit(): void {
    this.#flush();
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const entry of held) this.#send(entry, this.#start);
  }

  prepare(xid: string): void {
    this.#flush();
    const held = this.#held ?? [];
    this.#held = undefined;
    if (held.length === 0) return;
    this.#prepared.set(xid, held);
    this.#send({ transaction: transactionId(this.#start), table: 0, keys: [] }, this.#start);
  }

  /** One that is not known changed other tables, or ended before the position that reading resumed from was saved. */
  resolve(xid: string, isCommitted: boolean): void {
    const entries = this.#prepared.get(xid);
    if (!entries) return;
    this.#prepared.delete(xid);
    const place = this.#place();
    const transaction = transactionId(place, xid);
    for (const entry of isCommitted ? entries : [{ table: 0, keys: [] }]) this.#send({ ...entry, transaction }, place);
  }

  #flush(): void {
    for (const entry of this.#open.values()) {
      if (this.#held) this.#held.push(entry);
      else this.#send(entry, this.#start);
    }
    this.#open = new Map();
  }

  #send(entry: LogEntry, place: Coordinates): void {
    this.#emit({ entry, place, isPinned: this.#prepared.size > 0 });
  }
}
