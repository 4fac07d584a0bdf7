import { describe, expect, test } from 'vitest';
import { reaches } from '../support/operator.ts';
import { SOON } from './installation.ts';
import { useRecording } from './restore.ts';
import { JOBS, TRANSFERS } from './shop.ts';
import { keepManifests } from './stored.ts';

const LATER = 99;
const REFUSAL = `has format ${LATER}, and this version reads up to \\d+. Upgrade`;
const refusalOf = (subject) => new RegExp(`${subject}.* ${REFUSAL}`);
const stalls = ({ store }, kind, name, subject) =>
  reaches(store, kind, name, refusalOf(`^Stalled FormatTooNew: .*${subject}`));

/** The Topology of reports and a job's credentials. With no Lease to outwait, the operator leads at once. */
function raiseFiles(files, jobUid) {
  for (const [path, text] of files) {
    if (/leases|computenodes/.test(path)) files.delete(path);
    else if (path.includes(jobUid)) files.set(path, text.replace(/sites-v\d+/, `sites-v${LATER}`));
    else if (path.includes('topologies/reports')) files.set(path, text.replace(/"format": \d+/, `"format": ${LATER}`));
  }
}

/** After a downgrade, what a later release stored is refused and left as it is. */
export function describeLaterFormats(servers, release) {
  async function raise(units, table, condition = 'true') {
    for (const unit of units) await unit.query(`UPDATE ${servers.own(table)} SET format = ${LATER} WHERE ${condition}`);
  }

  describe('a later format', () => {
    const site = useRecording(servers, release, async ({ units: { ds_0, ds_1 }, files }) => {
      const recordOf = (path) => JSON.parse(files.get(`.state/${path}.json`)).resource;
      await raise([ds_0, ds_1], 'jobs', `job = '${recordOf(`migrationjobs/${JOBS.copying}`).status.id}'`);
      await raise([ds_0, ds_1], 'decider');
      if (servers.engine === 'MySQL') await raise([ds_0], 'counters');
      raiseFiles(files, recordOf(`migrationjobs/${JOBS.following}`).metadata.uid);
    });

    test('of a Topology', () => stalls(site, 'Topology', 'reports', 'The Topology reports'));

    test('of a checkpoint', async () => {
      await site.admin.query(`START MIGRATION ${JOBS.copying}`).catch(() => {});
      await stalls(site, 'MigrationJob', JOBS.copying, 'The checkpoint');
    });

    test("of a job's credentials", () => stalls(site, 'MigrationJob', JOBS.following, 'The Secret ral-job-'));

    test('of transaction records', async () => {
      const client = site.ral.connect('shop');
      await client.query('SET DIST VARIABLE transaction_type = XA');
      await expect(client.query('UPDATE by_mod SET born = NULL')).rejects.toThrow(refusalOf('record of transactions'));
      await expect.poll(() => site.ral.stderr, SOON).toMatch(refusalOf('Cannot look for unresolved transactions'));
      expect(await site.admin.value(`SELECT balance FROM account WHERE id = ${TRANSFERS.BASE[1]}`)).toBe('110');
    });

    test.runIf(servers.engine === 'MySQL')('of a counter', async () => {
      const insert = site.admin.query(`INSERT INTO t_ticket (id, note) VALUES (4, '')`);
      await expect(insert).rejects.toThrow(refusalOf('The counter of t_ticket'));
      expect(await site.units.ds_0.value('SELECT next_value FROM ral_operator_counters')).toBe('5');
    });
  });

  describe('a later format, with only manifests to go by', () => {
    const site = useRecording(servers, release, async ({ units, files }) => {
      keepManifests(files);
      await raise([units.ds_0], 'placements');
      await raise([units.ds_1], 'encryption');
    });

    test('of a placement or an encryption record keeps its unit from being served', async () => {
      await stalls(site, 'StorageUnit', 'shop.ds-0', 'A placement');
      await stalls(site, 'StorageUnit', 'shop.ds-1', 'The record of the encryption');
      expect((await site.store.get('Topology', 'shop'))?.spec.storageUnits ?? []).toEqual([]);
    });
  });
}
