import { LRUCache } from 'lru-cache';
import { SqlError } from '../errors.ts';
import type { Unit } from '../node/view.ts';
import type { PostgresState } from './postgres-state.ts';
import type { Values } from './settings.ts';

/** For a client that no database can be asked about. */
const STAND_INS: Values = new Map([
  ['server_version', '14.0'],
  ['server_encoding', 'UTF8'],
  ['client_encoding', 'UTF8'],
  ['DateStyle', 'ISO, MDY'],
  ['IntervalStyle', 'postgres'],
  ['TimeZone', 'UTC'],
  ['integer_datetimes', 'on'],
  ['standard_conforming_strings', 'on'],
]);

/** Units may have different defaults, and one answer must not mix them. */
const SHARED_FORMATS = ['DateStyle', 'IntervalStyle', 'TimeZone'];

/** A login mostly needs no backend connection. */
const answers = new WeakMap<Unit, LRUCache<string, Values>>();

async function askServer({ connections, settings }: PostgresState, unit: Unit): Promise<Values> {
  const known = answers.get(unit) ?? new LRUCache<string, Values>({ max: 100, ttl: 60_000 });
  answers.set(unit, known);
  const question = JSON.stringify([...settings.initial]);
  try {
    const parameters = known.get(question) ?? new Map((await connections.acquire(unit)).parameters);
    if (!known.has(question)) known.set(question, parameters);
    return parameters;
  } catch (error) {
    // One dead unit must not lock everyone out of the others. A wrong setting is the client's own fault.
    if (error instanceof SqlError && /^(08|53|57)/.test(error.sqlState)) return STAND_INS;
    throw error;
  } finally {
    connections.release();
  }
}

/** Tells a new or reset session the server's parameters, as they are under its start-up settings. */
export async function reportParameters(state: PostgresState): Promise<void> {
  const unit = state.firstUnit;
  const parameters = unit ? await askServer(state, unit) : STAND_INS;
  for (const [name, value] of parameters) state.report(name, value);
  const formats = [...parameters].filter(([name]) => SHARED_FORMATS.includes(name));
  state.settings.addDefaults(new Map(formats.map(([name, value]) => [name.toLowerCase(), value])));
}
