import { expect, test } from 'vitest';
import { Running } from '../test/support/cli.ts';
import { mariadbTools, useOwnMariaDb } from '../test/support/mariadb.ts';
import { peakMegabytes, report } from './measure.ts';
import { compareRates, SECONDS, shard, startRal, startRelay, WARM_UP_SECONDS } from './proxies.ts';

const ROWS = 250_000;

const mariadb = useOwnMariaDb({ 'innodb-buffer-pool-size': '1G', 'innodb-log-file-size': '256M' });

async function sysbench({ host, port, user, password, database }, ...args) {
  const login = Object.entries({ host, port, user, password, db: database }).map(
    ([name, value]) => `--mysql-${name}=${value}`,
  );
  const { sysbench: program } = await mariadbTools();
  const { code, stdout, stderr } = await new Running(program, [
    'oltp_point_select',
    ...login,
    `--table-size=${ROWS}`,
    ...args,
  ]).result();
  expect(code, stdout + stderr).toBe(0);
  return Number(/queries: +\d+ +\(([\d.]+) per sec/.exec(stdout)?.[1]);
}

test('sysbench oltp_point_select', async () => {
  const { host, port, user, password } = mariadb.server;
  const direct = { host, port, user, password, database: (await mariadb.database()).name };
  const loader = await startRal('--mysql-port');
  await shard(loader, 'mysql', [await mariadb.database(), await mariadb.database()], 'sbtest1', 'id');
  for (const target of [direct, loader]) await sysbench(target, 'prepare');
  const [ral, relay] = [await loader.restart(), await startRelay(direct)];
  for (const [protocol, mode] of Object.entries({ prepared: 'auto', text: 'disable' })) {
    const selects =
      (target, seconds = SECONDS) =>
      () =>
        sysbench(target, '--threads=16', `--time=${seconds}`, `--db-ps-mode=${mode}`, 'run');
    await selects(ral, WARM_UP_SECONDS)();
    await compareRates({
      [`MariaDB directly, ${protocol}`]: selects(direct),
      [`A bare relay in Node, ${protocol}`]: selects(relay),
      [`ral, ${protocol}`]: selects(ral),
    });
  }
  report('Peak resident memory of ral under this load', `${peakMegabytes(ral.pid).toFixed(0)} MB`);
});
