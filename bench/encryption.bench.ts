import { expect, test } from 'vitest';
import { DirectoryStore } from '../src/store/directory/directory-store.ts';
import { spawnRal } from '../test/support/cli.ts';
import { reaches, scratchFolder } from '../test/support/operator.ts';
import { TestDatabase, usePostgres } from '../test/support/postgres.ts';
import { logicalDatabase, observe, resource, secret, storageUnit, testSignal } from '../test/support/resources.ts';
import { median, peakMegabytes, RUNS, report, spread } from './measure.ts';

const ROWS = Number(process.env.RAL_BENCH_ROWS ?? 500_000);
const MORE_ROWS = Number(process.env.RAL_BENCH_MORE_ROWS ?? 3 * ROWS);
const KEY = 'bench-key';

const postgres = usePostgres({ fsync: 'on', shared_buffers: '1GB', max_wal_size: '16GB' });

/** What ShardingSphere's AES stores. */
const PGCRYPTO = `encode(encrypt(convert_to(phone, 'UTF8'), substring(digest('${KEY}', 'sha1') FOR 16), 'aes-ecb/pad:pkcs'), 'base64')`;

/** Each run starts just after a checkpoint, on a new table. */
async function withUsers(rows, work) {
  const database = await postgres.database();
  await database.query(`
    CREATE EXTENSION pgcrypto;
    CREATE TABLE t_user (id bigint, name text NOT NULL, phone varchar(20) NOT NULL, phone_cipher text);
    INSERT INTO t_user SELECT i, md5(i::text), '555-' || lpad(i::text, 9, '0') FROM generate_series(1, ${rows}) AS i;
    ALTER TABLE t_user ADD PRIMARY KEY (id)`);
  await database.query('VACUUM ANALYZE t_user');
  await database.query('CHECKPOINT');
  const result = await work(database);
  await database.disconnect();
  const admin = new TestDatabase(postgres.server, 'postgres');
  await admin.query(`DROP DATABASE ${database.name} WITH (FORCE)`);
  await admin.disconnect();
  return result;
}

async function update(database) {
  const start = performance.now();
  await database.query(`UPDATE t_user SET phone_cipher = ${PGCRYPTO}`);
  return (performance.now() - start) / 1000;
}

/** Times a job from its creation until the ciphertext answers: preflight, guard, fill and verification. */
async function encrypt(database) {
  const folder = scratchFolder();
  const store = await DirectoryStore.open(folder);
  const table = { database: 'shop', table: 't_user' };
  const algorithm = { type: 'AES', secretProperties: { 'aes-key-value': { name: 'shop', key: 'key' } } };
  for (const each of [
    secret('shop', { password: postgres.server.password, key: KEY }),
    logicalDatabase(),
    storageUnit('ds_0', { ...database.connection, passwordSecretRef: { name: 'shop', key: 'password' } }),
    resource('EncryptRule', 'users', {
      ...table,
      columns: [{ name: 'phone', cipher: { column: 'phone_cipher', algorithm } }],
    }),
  ]) {
    await store.create(each);
  }
  const operator = spawnRal(['standalone', '--state-dir', folder]);
  await reaches(store, 'EncryptRule', 'users', /^Ready/);

  const jobs = observe(store, 'EncryptionJob', testSignal());
  const start = performance.now();
  await store.create(resource('EncryptionJob', 'encrypt', { ...table, action: 'Encrypt' }));
  await expect
    .poll(() => jobs.resources.get('encrypt')?.status?.phase, { timeout: 900_000, interval: 10 })
    .toBe('Applied');
  const seconds = (performance.now() - start) / 1000;
  const megabytes = peakMegabytes(operator.child.pid);
  await operator.stop();
  expect(await database.value(`SELECT count(*) FROM t_user WHERE phone_cipher IS DISTINCT FROM ${PGCRYPTO}`)).toBe('0');
  return { seconds, megabytes };
}

test('encrypting a column', async () => {
  const [peer, ours] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    peer.push(await withUsers(ROWS, update));
    ours.push(await withUsers(ROWS, encrypt));
  }
  const [seconds, megabytes] = [ours.map((run) => run.seconds), ours.map((run) => run.megabytes)];
  report(`One UPDATE with pgcrypto, ${ROWS} rows`, spread(peer, 's'));
  report('ENCRYPT TABLE, with its verification', spread(seconds, 's'));
  report('Ratio; the goal is at most 2', (median(seconds) / median(peer)).toFixed(2));
  report('Peak memory of the operator', spread(megabytes, 'MB', 0));
});

test('memory at more rows', async () => {
  const { seconds, megabytes } = await withUsers(MORE_ROWS, encrypt);
  report(`ENCRYPT TABLE, ${MORE_ROWS} rows`, `${seconds.toFixed(1)} s`);
  report('Peak memory of the operator', `${megabytes.toFixed(0)} MB`);
});
