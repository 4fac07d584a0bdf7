// Puts a recording onto a new server. Only what a server hands out is filled in: its port, ids and log positions.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, onTestFailed, vi } from 'vitest';
import { Running } from '../support/cli.ts';
import { mariadbTools } from '../support/mariadb.ts';
import { RELEASES, SOON, serve } from './installation.ts';
import { DATABASES, RECORDED_PORT } from './shop.ts';
import { unpack, withPort, writeFiles } from './state-files.ts';

export const releases = readdirSync(RELEASES).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));

const read = (servers, release, file) =>
  readFileSync(join(RELEASES, release, servers.pick('postgres', 'mysql'), file), 'utf8');

async function load(servers, unit, input) {
  const [program, args] =
    servers.engine === 'MySQL'
      ? [(await mariadbTools()).client, ['--default-character-set=utf8mb4', ...unit.clientArguments]]
      : ['psql', ['-X', '-v', 'ON_ERROR_STOP=1', unit.url]];
  const { code, stderr } = await new Running(program, args, { input }).result();
  expect(code, stderr).toBe(0);
}

/** The ids by which a job's state knows its publications and the files of its source tables. */
async function renewIds(state, units) {
  for (const log of state.logs) {
    const ids = await units[log.unit].query(
      'SELECT r.oid, p.xmin FROM pg_publication p JOIN pg_publication_rel r ON prpubid = p.oid WHERE pubname = $1 ORDER BY 1',
      [log.name],
    );
    const renewed = (part, at) => part.replace(/^\d+/, ids[at][0]).replace(/\d+$/, ids[at][1]);
    log.identity = log.identity.split(',').map(renewed).join();
  }
  const nodes = state.moves.flatMap(({ from, to }) => (state.live === 'new' ? to : from).nodes);
  for (const [at, { unit, table }] of nodes.entries()) {
    const files = await units[unit].query('SELECT oid, relfilenode FROM pg_class WHERE relname = $1', [table]);
    state.storage[at].files = Object.fromEntries(files);
  }
}

async function fillInPostgres(units) {
  for (const unit of [units.ds_0, units.ds_1]) {
    await unit.query(`
      UPDATE ral_operator.claims SET table_oid = to_regclass(table_name);
      UPDATE ral_operator.jobs SET positions = positions || coalesce((
        SELECT jsonb_object_agg(slot_name, (confirmed_flush_lsn - '0/0')::text)
        FROM pg_replication_slots WHERE positions ? slot_name), '{}')`);
    for (const [job, text] of await unit.query(
      `SELECT job, state FROM ral_operator.jobs WHERE state -> 'logs' IS NOT NULL`,
    )) {
      const state = JSON.parse(text);
      await renewIds(state, units);
      await unit.query('UPDATE ral_operator.jobs SET state = $2 WHERE job = $1', [job, JSON.stringify(state)]);
    }
  }
}

async function fillInMySql(units, server) {
  const [[file, offset]] = await units.ds_0.query('SHOW MASTER STATUS');
  // The time of the first event, which follows four magic bytes.
  const created = readFileSync(join(server.directory, 'data', file)).readUInt32LE(4);
  for (const unit of [units.ds_0, units.ds_1]) {
    await unit.query(`UPDATE ral_operator_positions SET log_position = '${created}:${offset}:${file}'`);
  }
}

async function clear(servers, units) {
  await Promise.all(Object.values(units).map((unit) => unit.disconnect()));
  const admin = servers.open(servers.pick('postgres', 'mysql'));
  for (const name of Object.keys(units)) {
    // PostgreSQL refuses while a slot is being read, and the reader takes a moment to notice that its peer is gone.
    await vi.waitFor(() => admin.query(`DROP DATABASE ${name} ${servers.pick('(FORCE)', '')}`), SOON);
  }
  await admin.disconnect();
}

/**
 * `ral standalone` on what a release left, for the tests of the enclosing block. `before` may change the databases
 * and the files of the state directory.
 */
export function useRecording(servers, release, before = async (_site) => {}) {
  const site = { units: {}, files: undefined, ral: undefined, admin: undefined, store: undefined };
  let folder: string;
  beforeAll(async () => {
    const { units } = site;
    for (const name of DATABASES) {
      units[name] = await servers.database(name);
      await load(servers, units[name], read(servers, release, `${name}.sql`));
    }
    await servers.pick(fillInPostgres, fillInMySql)(units, servers.server);
    site.files = withPort(unpack(read(servers, release, 'state.txt')), RECORDED_PORT, servers.server.port);
    await before({ ...site, prepare: () => load(servers, units.ds_1, read(servers, release, 'ds_1-prepared.sql')) });
    folder = mkdtempSync(join(tmpdir(), 'ral-test-'));
    writeFiles(folder, site.files);
    site.ral = await serve(servers, folder);
    Object.assign(site, { admin: site.ral.connect('shop'), store: site.ral.store });
  });
  beforeEach(() => onTestFailed(() => console.error(site.ral.stderr.slice(-3000))));
  afterAll(async () => {
    await site.ral?.stop('SIGKILL');
    if (folder) rmSync(folder, { recursive: true, force: true });
    await clear(servers, site.units);
  });
  return site;
}
