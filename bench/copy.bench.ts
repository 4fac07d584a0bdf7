import { test } from 'vitest';
import { useDurableEngines } from './engines.ts';
import { compareTimes, RUNS, report, spread } from './measure.ts';
import { orders, withMigration, withTargets } from './migration.ts';

const ROWS = Number(process.env.RAL_BENCH_ROWS?.split(',').at(-1) ?? 2_000_000);

const engines = useDurableEngines();

test.for(engines)('$name: copy and check', async (engine) => {
  const source = await orders(engine, ROWS * engine.scale);
  const figures = new Map();
  const note = (name, value) => figures.set(name, [...(figures.get(name) ?? []), value]);
  for (let run = 0; run < RUNS; run++) {
    for (const [name, copy] of Object.entries(engine.copiers)) {
      note(name, await withTargets(engine, source, 1, (target) => copy(source, target)));
    }
    await withMigration(engine, source, async (migration) => {
      note('copy', await migration.copy(ROWS * engine.scale));
      note('read', await engine.readToNowhere([source, ...migration.units]));
      for (const type of ['CRC32_MATCH', 'DATA_MATCH']) note(type, await migration.check(type));
      note('memory', migration.peakMegabytes());
    });
  }
  const version = await source.value(engine.servers.pick('SHOW server_version', 'SELECT VERSION()'));
  report(engine.name, `${version}, ${(ROWS * engine.scale).toLocaleString('en')} rows`);
  const peers = Object.keys(engine.copiers).map((name) => [`${name}, unsharded`, figures.get(name)]);
  compareTimes(['Migration into 4 shards', figures.get('copy')], ...peers);
  compareTimes(
    ['Check by CRC32_MATCH', figures.get('CRC32_MATCH')],
    ['Reading both sides at once', figures.get('read')],
  );
  report('Check by DATA_MATCH', spread(figures.get('DATA_MATCH'), 's'));
  report('Peak memory of the operator', spread(figures.get('memory'), 'MB', 0));
});

test.for(engines.slice(0, 1))('$name: memory at five times the rows', async (engine) => {
  const rows = 5 * ROWS * engine.scale;
  await withMigration(engine, await orders(engine, rows), async (migration) => {
    report(`Migration of ${rows.toLocaleString('en')} rows`, `${(await migration.copy(rows)).toFixed(1)} s`);
    report('Peak memory of the operator', `${migration.peakMegabytes().toFixed(0)} MB`);
  });
});
