import { test } from 'vitest';
import { expectAuditToFindHarm } from '../chaos/audit.ts';
import { ENGINES } from '../chaos/engines.ts';
import { install } from '../chaos/installation.ts';
import { Journal } from '../chaos/journal.ts';
import { ChaosRun } from '../chaos/run.ts';
import { chosenRuns, IS_LONG } from '../chaos/settings.ts';
import { useControlPlane } from '../support/control-plane.ts';

const cluster = useControlPlane();
const print = (text) => process.stdout.write(`${text}\n`);

// Every wait of the run has a limit of its own.
test.for(chosenRuns())(
  '$engine loses, blocks and leaks nothing under $faults faults',
  { timeout: 0 },
  async ({ engine, seed, faults }) => {
    const command = `RAL_CHAOS_ENGINE=${engine} RAL_CHAOS_SEED=${seed} RAL_CHAOS_FAULTS=${faults} npm run chaos`;
    if (IS_LONG) print(command);
    const journal = new Journal(IS_LONG ? print : undefined);
    const shop = await install(cluster, ENGINES[engine]);
    const chaos = new ChaosRun(shop, journal, seed);
    try {
      await chaos.run(faults);
    } catch (error) {
      print(`${chaos.postMortem()}\nTo deal the same faults again: ${command}`);
      throw error;
    }
    await expectAuditToFindHarm(shop, chaos.clients);
    if (IS_LONG) print(`${engine}, seed ${seed}\n${chaos.summary()}`);
  },
);
