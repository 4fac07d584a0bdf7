import { setMaxListeners } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { findCondition } from '../../src/api/resource.ts';
import { runReconcilers } from '../../src/controller/reconcile-loop.ts';
import { createLogger } from '../../src/runtime/log.ts';
import { Cache } from '../../src/store/cache.ts';
import { Leases } from '../../src/store/leases.ts';

export const quiet = createLogger('silent');

/** A folder that is removed when the present test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'ral-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs reconcilers in this process, with no election. Gives a function that stops them, as the test's end does. */
export async function startReconcilers(store, create, identity = 'test') {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const leases = new Leases(store, quiet, { identity, durationSeconds: 3 });
  const services = { store, leases, log: quiet, cache: new Cache(store, quiet) };
  await services.cache.start(stopping.signal);
  const running = runReconcilers(services, create, stopping.signal).then(() => leases.releaseAll());
  const stop = () => {
    stopping.abort();
    return running;
  };
  onTestFinished(stop);
  return stop;
}

/** A store whose methods can be replaced one by one. */
export function wrap(store, overrides) {
  return new Proxy(store, { get: (_, method) => overrides[method] ?? store[method]?.bind(store) });
}

/** A store that notes each write in `writes`. */
export function noteWrites(store, writes) {
  const noting =
    (method) =>
    (...args) => {
      writes.push(`${method} ${args[0].kind ?? args[0]}`);
      return store[method](...args);
    };
  const methods = ['create', 'update', 'updateStatus', 'delete', 'recordEvent'];
  return wrap(store, Object.fromEntries(methods.map((method) => [method, noting(method)])));
}

/** Ready, Stalled or Waiting with the reason and message, for the present generation; and checks the conventions. */
export function stateOf(resource) {
  const [ready, stalled, reconciling] = ['Ready', 'Stalled', 'Reconciling'].map(
    (type) => resource && findCondition(resource, type),
  );
  if (!ready || resource.status.observedGeneration !== resource.metadata.generation) return 'Unseen';
  const holding = [ready, stalled, reconciling].filter((condition) => condition?.status === 'True');
  const state = holding.map(({ type }) => (type === 'Reconciling' ? 'Waiting' : type)).join('+') || 'Paused';
  return `${state} ${ready.reason}: ${ready.message}`;
}

/** Waits until stateOf matches, and gives the resource. */
export async function reaches(store, kind, name, state: string | RegExp) {
  let resource: unknown;
  const look = async () => {
    resource = await store.get(kind, name);
    return stateOf(resource);
  };
  await expect.poll(look, { timeout: 30_000 }).toMatch(state);
  return resource;
}
