import { setMaxListeners } from 'node:events';
import { LRUCache } from 'lru-cache';
import { type Engine, engineOf } from '../../api/storage-unit.ts';
import type { Peer } from '../node/node.ts';
import type { Unit, User } from '../node/view.ts';
import type { Backend } from './backend.ts';
import { MysqlBackend } from './mysql.ts';
import { Pool, type PoolUsage } from './pool.ts';
import { PostgresBackend } from './postgres.ts';

const SWEEP_MS = 1000;

/** Marks a session that another node opened, so that nothing is forwarded twice. */
export const FORWARDED_SETTING = 'ral.forwarded';

/** The planner reads SQL by these rules, so the servers must too. */
const DATABASE_SETTINGS = { client_encoding: 'UTF8', standard_conforming_strings: 'on' };
const PEER_POOL = { maxSize: 100, minSize: 0, idleTimeoutMilliseconds: 60_000, maxLifetimeMilliseconds: 0 };
const PEER_TIMEOUT_MS = 5000;

/** All backend connections of one proxy. The pool of a unit that has changed empties by itself. */
export class Pools {
  readonly #pools = new Map<Unit, Pool>();
  readonly #peerUnits = new LRUCache<string, Unit>({ max: 1000 });
  readonly #isPeer = new WeakSet<Unit>();
  readonly #peerCa: string | undefined;
  readonly #closing = new AbortController();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS);

  constructor(peerCa: string | undefined) {
    this.#peerCa = peerCa;
    setMaxListeners(0, this.#closing.signal);
  }

  of(unit: Unit): Pool {
    let pool = this.#pools.get(unit);
    if (!pool) {
      pool = new Pool(unit, () => this.#connect(unit));
      this.#pools.set(unit, pool);
    }
    return pool;
  }

  usageOf(unit: Unit): PoolUsage {
    return this.#pools.get(unit)?.usage ?? { open: 0, idle: 0, waiting: 0 };
  }

  isPeer(unit: Unit): boolean {
    return this.#isPeer.has(unit);
  }

  /** Another compute node, as a unit that this user logs in to. Undefined if it does not serve the engine. */
  peerUnit(peer: Peer, { name: user, password }: User, database: string, engine: Engine): Unit | undefined {
    const [{ instance, host }, port] = [peer, engine === 'MySQL' ? peer.mysqlPort : peer.port];
    if (port === undefined) return undefined;
    const key = JSON.stringify([instance, host, port, user, database]);
    const known = this.#peerUnits.get(key);
    if (known?.endpoint.password === password) return known;
    const tls = { mode: this.#peerCa === undefined ? 'prefer' : 'verify-ca' } as const;
    const connection = { engine, host, port, user, database, tls, timeoutMilliseconds: PEER_TIMEOUT_MS };
    const endpoint = { unit: `@${instance}`, connection, password, certificateAuthority: this.#peerCa };
    const unit = { endpoint, pool: PEER_POOL };
    this.#peerUnits.set(key, unit);
    this.#isPeer.add(unit);
    return unit;
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#closing.abort();
  }

  #connect(unit: Unit): Promise<Backend> {
    const [{ endpoint }, { signal }] = [unit, this.#closing];
    if (engineOf(endpoint.connection) === 'MySQL') return MysqlBackend.open(endpoint, signal);
    return PostgresBackend.open(
      endpoint,
      this.isPeer(unit) ? { [FORWARDED_SETTING]: 'on' } : DATABASE_SETTINGS,
      signal,
    );
  }

  #sweep(): void {
    for (const [unit, pool] of this.#pools) {
      pool.sweep();
      if (pool.size === 0) this.#pools.delete(unit);
    }
  }
}
