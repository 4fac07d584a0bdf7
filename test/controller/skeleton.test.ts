import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { StalledError, WaitingError } from '../../src/api/errors.ts';
import { findCondition } from '../../src/api/resource.ts';
import { aborted } from '../../src/runtime/signals.ts';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { Leases } from '../../src/store/leases.ts';
import { StoreError } from '../../src/store/store.ts';
import { noteWrites, quiet, reaches, scratchFolder, startReconcilers, wrap } from '../support/operator.ts';
import { edit, migrationJob } from '../support/resources.ts';

let store: DirectoryStore;
beforeEach(async () => {
  store = await DirectoryStore.open(scratchFolder());
});

const READY = { state: 'ready', reason: 'Done', message: 'Done.' };
const getJob = () => store.get('MigrationJob', 'shop.t');
const jobIs = (state) => reaches(store, 'MigrationJob', 'shop.t', state);
const editJob = (spec) => edit(store, 'MigrationJob', 'shop.t', (job) => Object.assign(job.spec, spec));
const run = (steps, on = store) => startReconcilers(on, () => [{ kind: 'MigrationJob', ...steps }]);

describe('the reconcile skeleton', () => {
  beforeEach(() => store.create(migrationJob('t')));

  test.each([
    [READY, 'Ready Done: Done.', 'Normal'],
    [{ state: 'paused', reason: 'Suspended', message: 'a' }, 'Paused Suspended: a', 'Normal'],
    [new WaitingError('WaitingForX', 'b'), 'Waiting WaitingForX: b', 'Normal'],
    [new StalledError('Broken', 'c'), 'Stalled Broken: c', 'Warning'],
    [new Error('d'), 'Waiting Retrying: d', 'Warning'],
  ])('turns an ending into conditions and one Event: %#', async (ending, state, type) => {
    const events = [];
    const reconcile = async (pass) => {
      pass.status.phase = 'Copying';
      pass.setCondition('Synced', false, 'Copying', 'Not yet.');
      if (ending instanceof Error) throw ending;
      return ending;
    };
    const stop = await run({ reconcile }, wrap(store, { recordEvent: async (_, event) => events.push(event.type) }));
    const job = await jobIs(state);
    expect([job.status.phase, findCondition(job, 'Synced').status]).toEqual(['Copying', 'False']);
    await stop();
    expect(events).toEqual([type]);
  });

  test('writes nothing while nothing changes', async () => {
    const writes = [];
    let passes = 0;
    await run(
      { reconcile: async () => ({ ...READY, requeueMs: ++passes < 20 ? 1 : undefined }) },
      noteWrites(store, writes),
    );
    await expect.poll(() => passes).toBeGreaterThanOrEqual(20);
    expect(writes).toEqual(['updateStatus MigrationJob', 'recordEvent MigrationJob']);
  });

  test('backs off, although each failure changes the status', async () => {
    const times = [];
    await run({
      async reconcile() {
        if (times.push(performance.now()) < 5) throw new Error(`attempt ${times.length}`);
        return READY;
      },
    });
    expect((await jobIs(/^Ready/)).status.conditions).toHaveLength(1);
    expect(times[4] - times[3]).toBeGreaterThan(600);
  });

  test('a status never lands on a spec that was edited meanwhile', async () => {
    const saved = [];
    await run({
      async reconcile(pass) {
        const { goal } = pass.resource.spec;
        if (goal === 'Synced') await editJob({ goal: 'RolledBack' });
        pass.status.phase = goal === 'Synced' ? 'Following' : 'RollingBack';
        await pass.save();
        saved.push(pass.status.phase);
        return READY;
      },
    });
    await jobIs(/^Ready/);
    expect(new Set(saved)).toEqual(new Set(['RollingBack']));
  });

  test('a finalizer is there before the first step, and only while cleanup is owed', async () => {
    const finalizers = [];
    await run({
      cleanup: { isOwed: (job) => job.status.phase !== 'Committed', run: async () => 'done' },
      async reconcile({ resource, status }) {
        finalizers.push(resource.metadata.finalizers);
        if (resource.spec.goal === 'Committed') status.phase = 'Committed';
        return READY;
      },
    });
    await jobIs(/^Ready/);
    expect(finalizers[0]).toEqual(['ral-operator.io/cleanup']);
    await editJob({ goal: 'Committed' });
    await expect.poll(async () => (await getJob()).metadata.finalizers).toBeUndefined();
  });

  test('a deletion waits for cleanup, and reports why', async () => {
    let reachable = false;
    const gone = [];
    const cleanUp = async () => (reachable ? 'done' : Promise.reject(new Error('The source is away.')));
    await run({
      cleanup: { isOwed: () => true, run: cleanUp },
      reconcile: async () => READY,
      gone: async (job) => gone.push(job.metadata.uid),
    });
    const { metadata } = await jobIs(/^Ready/);
    await store.delete('MigrationJob', 'shop.t');
    await jobIs('Waiting Retrying: The source is away.');
    reachable = true;
    await expect.poll(() => gone).toEqual([metadata.uid]);
    expect(await getJob()).toBeUndefined();
  });

  test('one replica works on a claimed resource, and hands over only once its work has stopped', async () => {
    const story = [];
    const replica = (identity) => (context) => {
      let work: Promise<unknown>;
      const reconciler = {
        kind: 'MigrationJob',
        claim: async () => (await context.leases.tryAcquire('job'))?.signal,
        async reconcile() {
          if (!work) story.push(`${identity} starts`);
          work ??= aborted(context.signal).then(() => editJob({ force: identity === 'a' }));
          return { ...READY, message: identity };
        },
        stop: async () => story.push(await work.then(() => `${identity} stops`)),
      };
      return [reconciler];
    };
    const stopFirst = await startReconcilers(store, replica('a'), 'a');
    await jobIs('Ready Done: a');
    await startReconcilers(store, replica('b'), 'b');
    await editJob({ suspend: true });
    await jobIs('Ready Done: a');
    await stopFirst();
    await jobIs('Ready Done: b');
    expect(story).toEqual(['a starts', 'a stops', 'b starts']);
  });

  test('nothing is written once a claim is lost', async () => {
    const lease = new AbortController();
    const writes = [];
    const reconcile = async () => {
      lease.abort();
      return READY;
    };
    const stop = await run({ claim: async () => lease.signal, reconcile }, noteWrites(store, writes));
    await aborted(lease.signal);
    await stop();
    expect(writes).toEqual([]);
  });
});

describe('Leases', () => {
  function leasesOf(identity, on = store, options = {}) {
    const leases = new Leases(on, quiet, { identity, durationSeconds: 2, ...options });
    onTestFinished(() => leases.releaseAll());
    return leases;
  }

  test('one of several contenders wins, keeps it by renewing, and frees it at once', async () => {
    const contenders = ['a', 'b', 'c'].map((identity) => leasesOf(identity));
    const results = await Promise.all(contenders.map((leases) => leases.tryAcquire('l')));
    const [held, ...others] = results.filter(Boolean);
    expect(others).toEqual([]);
    expect(await contenders[results.indexOf(held)].tryAcquire('l')).toBe(held);

    const loser = contenders[results.indexOf(undefined)];
    const renewals = new Set();
    while (renewals.size < 10) {
      expect(await loser.tryAcquire('l')).toBeUndefined();
      await expect
        .poll(async () => renewals.size < renewals.add((await store.get('Lease', 'l')).spec.renewTime).size)
        .toBe(true);
    }
    await held.release();
    expect(held.signal.aborted).toBe(true);
    await (await loser.tryAcquire('l')).release({ remove: true });
    expect(await store.list('Lease')).toEqual([]);
  });

  test('a holder that is cut off gives up before another takes over', async () => {
    const away = wrap(store, { update: () => Promise.reject(new StoreError('Unavailable', 'away')) });
    const held = await leasesOf('a', away).tryAcquire('l');
    const other = leasesOf('b');
    await expect.poll(() => other.tryAcquire('l')).toBeDefined();
    expect(held.signal.reason.message).toContain('could not be renewed');
    await held.release({ remove: true });
    expect((await store.get('Lease', 'l')).spec).toMatchObject({ holderIdentity: 'b', leaseTransitions: 1 });
  });

  test('a holder whose machine has slept does not go on as if nothing had happened', async () => {
    const held = await leasesOf('a').tryAcquire('l');
    // Sleep moves the wall clock, and neither the steady one nor any timer.
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    onTestFinished(() => vi.useRealTimers());
    expect(held.isCertain()).toBe(false);
    await aborted(held.signal);
    expect(held.signal.reason.message).toContain('could not be renewed');
  });

  test('a lost Lease comes back only after its release', async () => {
    const leases = leasesOf('a');
    const held = await leases.tryAcquire('l');
    await store.delete('Lease', 'l');
    await aborted(held.signal);
    expect(await leases.tryAcquire('l')).toBeUndefined();
    await held.release();
    expect((await leases.tryAcquire('l')).signal.aborted).toBe(false);
  });

  test('the times in a Lease do not matter, but the known death of its holder does', async () => {
    const spec = { holderIdentity: 'a', leaseDurationSeconds: 600, renewTime: '2001-01-01T00:00:00.000000Z' };
    await store.create({ apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', metadata: { name: 'l' }, spec });
    expect(await leasesOf('b').tryAcquire('l')).toBeUndefined();
    expect(await leasesOf('c', store, { hasEnded: (holder) => holder === 'a' }).tryAcquire('l')).toBeDefined();
  });
});
