import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Dice } from './dice.ts';
import { LEASE_SECONDS } from './installation.ts';

const LONGEST_AIM_MS = 1500;
/** Two in three stay within a Lease. */
const DURATIONS_MS = [500, 2000, 1000 * LEASE_SECONDS + 2000];

const restart = (signal) => async (pod) => {
  await pod.stop(signal);
  pod.start();
};

async function freeze(pod, ms) {
  pod.signal('SIGSTOP');
  await sleep(ms);
  pod.emit('waking');
  pod.signal('SIGCONT');
}

/** The connections end afterwards, as TCP keep-alive would end them. */
async function silence({ relay }, ms) {
  relay.silence();
  await sleep(ms);
  relay.resume();
  relay.cut();
}

async function restartDatabase({ server }, signal) {
  await server.stop(signal);
  await server.start();
}

/** By victim and kind. Each returns once it has taken back what it did, and mends nothing else. */
const FAULTS = {
  operator: {
    killed: restart('SIGKILL'),
    terminated: restart('SIGTERM'),
    frozen: freeze,
    'cut off from the API server': silence,
  },
  proxy: {
    killed: restart('SIGKILL'),
    terminated: restart('SIGTERM'),
    frozen: freeze,
    'cut off from the API server': silence,
  },
  database: {
    crashed: (home) => restartDatabase(home, undefined),
    restarted: (home, _, { engine }) => restartDatabase(home, engine.shutdownSignal),
  },
  network: { cut: ({ relay }) => relay.cut(), silent: silence },
  'API server': {
    async killed(cluster) {
      await cluster.stopApiServer();
      await cluster.startApiServer();
    },
  },
};

const KINDS = Object.entries(FAULTS).flatMap(([victim, kinds]) => Object.keys(kinds).map((kind) => ({ victim, kind })));

/** Deals faults in bursts. Those on different sorts of victim overlap. */
export class Faults {
  readonly counts: Record<string, number> = {};
  total = 0;
  readonly #dice: Dice;
  readonly #deck;
  /** The operator that last told of a job. */
  #busy = 0;
  readonly #steps = new EventTarget();

  constructor(
    readonly shop,
    readonly journal,
    seed: number,
  ) {
    this.#dice = new Dice(seed, 'faults');
    this.#deck = this.#dice.deal(KINDS);
    for (const [index, operator] of shop.operators.entries()) {
      operator.on('line', ({ kind, level }) => {
        if (!kind?.endsWith('Job') || level !== 'info') return;
        this.#busy = index;
        this.#steps.dispatchEvent(new Event('step'));
      });
    }
  }

  /** Waits for some steps of the jobs, as most of them are too short to be met by chance. */
  async #aim() {
    const signal = AbortSignal.timeout(LONGEST_AIM_MS);
    for (let steps = this.#dice.between(1, 6); steps > 0; steps--) {
      await once(this.#steps, 'step', { signal }).catch(() => {});
    }
  }

  /** Returns once all of its faults are over. */
  async burst(most: number) {
    const strikes = new Map();
    for (let left = Math.min(most, this.#dice.between(2, 5)); left > 0; left--) {
      const fault = this.#deck.next().value;
      await strikes.get(fault.victim);
      await this.#aim();
      strikes.set(fault.victim, this.#strike(fault));
      // It is awaited above or below.
      strikes.get(fault.victim).catch(() => {});
    }
    await Promise.all(strikes.values());
  }

  async #strike({ victim, kind }) {
    const { operators, proxies, servers, cluster } = this.shop;
    const [drawn, ms] = [this.#dice.between(0, 1), this.#dice.pick(DURATIONS_MS)];
    const index = victim === 'operator' ? this.#busy : drawn;
    const target = { operator: operators, proxy: proxies, database: servers, network: servers }[victim]?.[index];
    const inflict = FAULTS[victim][kind];
    const name = `${victim} ${kind}`;
    this.counts[name] = (this.counts[name] ?? 0) + 1;
    const told = `fault ${++this.total}: ${target ? `${victim} ${index}` : victim} ${kind}`;
    this.journal.noteFault(inflict === freeze || inflict === silence ? `${told} for ${ms} ms` : told);
    await this.journal.within(`${told} is over`, Promise.resolve(inflict(target ?? cluster, ms, this.shop)));
  }
}
