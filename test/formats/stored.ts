import { describe, expect, test } from 'vitest';
import { jobId } from '../../src/api/jobs.ts';
import { KINDS } from '../../src/api/kinds.ts';
import { validateResource } from '../../src/api/validate.ts';
import { reaches, stateOf } from '../support/operator.ts';
import { SOON } from './installation.ts';
import { useRecording } from './restore.ts';
import { CIPHERS, CLERK, JOBS, LEGACY_ROWS, PEOPLE, PLACEMENTS, TRANSFERS } from './shop.ts';

const NAMES = PEOPLE.map(([, name]) => name);

/** Each row is asked for by its sharding column, so only the shard that it is thought to be on is read. */
async function expectPeople(client, table) {
  for (const [id, name, born] of PEOPLE) {
    const sql = `SELECT * FROM ${table} WHERE id = ${id} AND name = '${name}' AND born = '${born}'`;
    expect(await client.query(sql), sql).toEqual([[id, name, born]]);
  }
}

async function expectUsers(client) {
  const columns = Object.keys(CIPHERS);
  const rows = PEOPLE.map(([id, name]) => [id, ...columns.map(() => name)]);
  expect(await client.query(`SELECT id, ${columns} FROM t_user ORDER BY id`)).toEqual(rows);
  for (const condition of [...columns.map((column) => `${column} = 'Zoë'`), `aes LIKE 'Zo%'`]) {
    expect(await client.column(`SELECT id FROM t_user WHERE ${condition}`), condition).toEqual(['3']);
  }
}

const recordsIn = (files) =>
  [...files].filter(([path]) => /^\.state\/.*\.json$/.test(path)).map(([, text]) => JSON.parse(text).resource);

/** This version takes over from a release that was killed in the middle of everything. */
export function describeUpgrade(servers, release) {
  describe('an upgrade', () => {
    const site = useRecording(servers, release, ({ prepare }) => prepare());
    const { units } = site;
    const onUnits = async (sql) => (await Promise.all([units.ds_0, units.ds_1].map((unit) => unit.column(sql)))).flat();

    test('the resources are valid, and jobs keep their ids', () => {
      const recorded = recordsIn(site.files);
      for (const resource of recorded) expect(validateResource(resource)).toEqual(resource);
      for (const job of recorded.filter(({ status }) => status?.id)) expect(jobId(job)).toBe(job.status.id);
    });

    test('users, settings, labels and groups hold', async () => {
      const clerk = site.ral.connect('shop', CLERK);
      expect(await clerk.value('SELECT count(*) FROM by_mod')).toBe(`${PEOPLE.length}`);
      expect(await site.admin.query('SHOW DIST VARIABLE WHERE NAME = long_query_time')).toEqual([
        ['long_query_time', '250'],
      ]);
      expect((await site.admin.query('SHOW COMPUTE NODE INFO'))[0]).toContain('olap');
      expect(await site.ral.connect('reports').value('SELECT count(*) FROM t_archive')).toBe(`${LEGACY_ROWS}`);
    });

    test.for([...Object.keys(PLACEMENTS), 'everywhere', 't_order', 't_item'])('the rows of %s are found', (table) =>
      expectPeople(site.admin, table),
    );

    test('the ciphertext and digests of every algorithm answer', () => expectUsers(site.admin));

    test('a prepared branch follows its decision, and an undecided one is undone', async () => {
      const balances = (type) =>
        site.admin.column(`SELECT balance FROM account WHERE id IN (${TRANSFERS[type]}) ORDER BY id`);
      await expect.poll(() => balances('XA'), SOON).toEqual(['90', '110']);
      await expect.poll(() => balances('BASE'), SOON).toEqual(['100', '100']);
      await expect.poll(() => onUnits(`SELECT id FROM ${servers.own('decisions')}`), SOON).toEqual([]);
      await site.admin.query('SET DIST VARIABLE transaction_type = BASE');
      await site.admin.query('UPDATE account SET balance = balance + 1');
      await site.admin.query('SET DIST VARIABLE transaction_type = LOCAL');
      expect(await balances('BASE')).toEqual(['101', '101']);
    });

    test('the operator, which leads by now, stalls nothing and serves the same layouts and forms', async () => {
      for (const { kind, metadata, spec } of recordsIn(site.files).filter((resource) => resource.kind in KINDS)) {
        const now = await reaches(site.store, kind, metadata.name, /^(Ready|Paused)/);
        expect(now.metadata.uid).toBe(metadata.uid);
        if (kind !== 'Topology') continue;
        expect(now.spec.tables).toMatchObject(spec.tables);
        expect(now.spec.encryptedTables ?? []).toMatchObject(spec.encryptedTables ?? []);
      }
    });

    test('a counter goes on past the numbers that it gave', async () => {
      await site.admin.query(`INSERT INTO t_ticket (id, note) VALUES (4, '')`);
      expect(await site.admin.value('SELECT number FROM t_ticket WHERE id = 4')).toBe('5');
    });

    test('a copy resumes after its last chunk, and follows its log', async () => {
      await units.ds_0.query(`UPDATE t_import_0 SET note = 'not copied again' WHERE id = 2`);
      await units.legacy.query(`UPDATE t_import SET note = 'followed' WHERE id = 1`);
      await site.admin.query(`COMMIT MIGRATION ${JOBS.copying}`);
      expect(await site.admin.column('SELECT note FROM t_import ORDER BY id')).toEqual([
        'followed',
        'not copied again',
        ...Array(LEGACY_ROWS - 2).fill('recorded'),
      ]);
    });

    test('a check resumes at its bookmark, and a rollback knows the tables that its job made', async () => {
      await units.ds_0.query(`UPDATE t_archive_0 SET note = 'differs' WHERE id IN (2, ${LEGACY_ROWS})`);
      await site.admin.query(`START MIGRATION CHECK ${JOBS.following}`);
      const { status } = await reaches(site.store, 'ConsistencyCheck', `${JOBS.following}.check-1`, /^Stalled/);
      expect(status).toMatchObject({ rowsChecked: LEGACY_ROWS, differences: [{ key: `id=${LEGACY_ROWS}` }] });
      await site.admin.query(`ROLLBACK MIGRATION ${JOBS.following}`);
      expect(await units.ds_0.tables()).not.toContain('t_archive_0');
    });

    test('an applied resharding is still fenced, and goes back with a new write', async () => {
      await expect(units.ds_0.query('DELETE FROM t_item_0')).rejects.toThrow('table is on standby');
      await site.admin.query(`INSERT INTO t_item VALUES (4, 'later', NULL)`);
      await site.admin.query(`ROLLBACK RESHARDING ${JOBS.applied}`);
      expect(await units.ds_0.column('SELECT name FROM t_item_0 WHERE id = 4')).toEqual(['later']);
      await expectPeople(site.admin, 't_item');
    });

    test('a committed resharding knows its old tables', async () => {
      expect(await units.ds_1.tables()).toContain('t_order_1');
      await site.admin.query(`DROP RESHARDING OLD TABLES ${JOBS.committed}`);
      await expect.poll(() => units.ds_1.tables(), SOON).not.toContain('t_order_1');
      await expectPeople(site.admin, 't_order');
    });

    test('a rotation is still guarded, lets stamped writes pass, and ends under the new key', async () => {
      const stored = () => units.ds_0.value('SELECT holder_cipher FROM t_card_0 WHERE id = 0');
      const before = await stored();
      await expect(units.ds_0.query(`UPDATE t_card_0 SET holder_cipher = ''`)).rejects.toThrow(
        'encryption of this table',
      );
      await site.admin.query(`INSERT INTO t_card VALUES (-8, 'later')`);
      await site.admin.query(`START REENCRYPTING ${JOBS.rotating}`);
      await site.admin.query(`COMMIT REENCRYPTING ${JOBS.rotating}`);
      expect(await site.admin.column('SELECT holder FROM t_card ORDER BY id')).toEqual(['later', ...NAMES]);
      expect(await stored()).not.toBe(before);
    });

    test("the jobs' slots, publications, marks, fences and Secrets are known and removed", async () => {
      const left = servers.pick(
        `SELECT slot_name FROM pg_replication_slots UNION SELECT pubname FROM pg_publication
         UNION SELECT tgname FROM pg_trigger WHERE tgrelid = to_regclass('t_item_0')`,
        `SELECT table_name FROM information_schema.tables WHERE table_comment LIKE '%ral-operator%'
         UNION SELECT trigger_name FROM information_schema.triggers WHERE event_object_table = 't_item_0'`,
      );
      for (const unit of Object.values(units)) await expect.poll(() => unit.column(left), SOON).toEqual([]);
      const secrets = async () => (await site.store.list('Secret')).map(({ metadata }) => metadata.name).join();
      await expect.poll(secrets, SOON).not.toContain('ral-job-');
    });

    test('finalizers are lifted, and the Secrets that statements made go with their units', async () => {
      await site.ral.connect(servers.pick('postgres', undefined)).query('DROP DATABASE shop');
      const left = async () => {
        const all = await Promise.all(Object.keys(KINDS).map((kind) => site.store.list(kind)));
        return all
          .flat()
          .filter(({ spec }) => spec.database === 'shop')
          .map(stateOf);
      };
      await expect.poll(left, SOON).toEqual([]);
      expect(await site.store.get('Secret', 'shop.ds-0.password')).toBeUndefined();
    });
  });
}

/** Leaves the manifests of t_order and t_user as Git would have them, from before the resharding. */
export function keepManifests(files) {
  const wanted = /^(logicaldatabases\/shop|storageunits\/shop|secrets\/(shop|ral-key)|\w+rules\/shop\.t-(order|user))/;
  for (const path of files.keys()) if (!wanted.test(path)) files.delete(path);
  const rule = 'shardingrules/shop.t-order.yaml';
  const stale = files.get(rule).replace(/(sharding-count: ["'])3/, '$12');
  expect(stale).not.toBe(files.get(rule));
  files.set(rule, stale);
}

/** Nothing is left but the manifests and the databases. */
export function describeAdoption(servers, release) {
  describe('an installation from manifests', () => {
    const site = useRecording(servers, release, ({ files }) => keepManifests(files));

    test('adopts the placement on record, and knows its rule for a former one', async () => {
      await reaches(site.store, 'ShardingRule', 'shop.t-order', /^Stalled StaleRule/);
      await expect.poll(() => expectPeople(site.admin, 't_order').then(() => true), SOON).toBe(true);
    });

    test('adopts the encryption on record, with its copies of the keys', async () => {
      await reaches(site.store, 'EncryptRule', 'shop.t-user', /^Ready/);
      await expect.poll(() => expectUsers(site.admin).then(() => true), SOON).toBe(true);
      const copies = (await site.store.list('Secret')).map(({ metadata }) => `secrets/${metadata.name}.yaml`);
      expect(copies.filter((path) => !site.files.has(path))).toEqual([]);
    });
  });
}
