// What MySQL clients are told of the servers behind the proxy.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Pools } from '../../backend/pools.ts';
import { engineOfDatabase, type LiveDatabase, type Unit } from '../../node/view.ts';
import type { Services } from '../state.ts';

type Traits = ReadonlyMap<string, string>;

const FRESH_MS = 60_000;
/** How long a greeting waits for a server. */
const PATIENCE_MS = 1000;

const known = new WeakMap<Unit, { traits: Promise<Traits>; askedAt: number }>();

async function ask(pools: Pools, unit: Unit): Promise<Traits> {
  const pool = pools.of(unit);
  const backend = pool.takeIdle(undefined) ?? (await pool.wait(new AbortController().signal));
  pool.release(backend);
  return backend.parameters;
}

/** An old answer serves while the new one is under way, and if that fails. */
function traitsOfUnit(pools: Pools, unit: Unit): Promise<Traits> {
  const entry = known.get(unit);
  const askedAt = performance.now();
  if (entry && askedAt - entry.askedAt < FRESH_MS) return entry.traits;
  const asked = ask(pools, unit);
  known.set(unit, { traits: entry?.traits ?? asked, askedAt });
  asked.then(
    () => known.set(unit, { traits: asked, askedAt }),
    () => entry ?? known.delete(unit),
  );
  return entry?.traits ?? asked;
}

/** The version, sql_mode and time_zone of the first unit that answers. */
export async function traitsOf(pools: Pools, { sources }: LiveDatabase): Promise<Traits> {
  let failure: unknown;
  for (const { write } of sources.values()) {
    try {
      return await traitsOfUnit(pools, write);
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}

/** The greeting comes before a client names its database, so any one speaks for all. */
export async function versionToAnnounce({ node, pools }: Services): Promise<string> {
  const database = [...node.view.databases.values()].find((one) => engineOfDatabase(one) === 'MySQL');
  const asked = database && traitsOf(pools, database).catch(() => undefined);
  const traits = asked && (await Promise.race([asked, sleep(PATIENCE_MS, undefined, { ref: false })]));
  return traits?.get('version') ?? node.view.settings.mysqlVersion;
}
