// Lets this version store a whole installation, kills it, and keeps what it left. `npm run record` runs it.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFailed, onTestFinished, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { ALL_KINDS } from '../../src/api/resource-schema.ts';
import { Running } from '../support/cli.ts';
import { mariadbTools } from '../support/mariadb.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { edit, secret } from '../support/resources.ts';
import { hashedBy } from '../support/scenario.ts';
import { move, STEPS } from '../transactions/bank.ts';
import { startTripwire } from '../transactions/tripwire.ts';
import { RELEASES, SOON, serve, useServers } from './installation.ts';
import * as shop from './shop.ts';
import { pack, readFiles, withPort } from './state-files.ts';

const { JOBS, OWNER, PEOPLE, TRANSFERS } = shop;
const FOLDER = join(RELEASES, manifest.version);

const values = (rows) => rows.map((row) => `(${row.map((value) => `'${value}'`)})`);

async function output(program, args) {
  const { code, stdout, stderr } = await new Running(program, args).result();
  expect(code, stderr).toBe(0);
  return stdout;
}

async function dump(servers, database) {
  if (servers.engine === 'MySQL') {
    const flags = ['--compact', '--skip-lock-tables', '--default-character-set=utf8mb4'];
    return output((await mariadbTools()).dump, [...flags, ...database.clientArguments]);
  }
  const schema = await output('pg_dump', ['--no-owner', database.url]);
  const slots = await database.column(`
    SELECT format(E'SELECT pg_create_logical_replication_slot(%L, %L);\\n', slot_name, plugin)
    FROM pg_replication_slots WHERE database = current_database() ORDER BY 1`);
  return schema.replace(/^(--.*|\\(un)?restrict .*|)\n/gm, '') + slots.join('');
}

/** No dump has a prepared branch, so this makes it again under its id. */
async function preparedBranch(servers, unit) {
  const listed = await unit.query(servers.pick('SELECT gid FROM pg_prepared_xacts', 'XA RECOVER'));
  expect(listed).toHaveLength(1);
  const [id, change] = [listed[0].at(-1), move(...TRANSFERS.XA)[1].replace('account', 'account_1')];
  return servers.pick(
    `BEGIN;\n${change};\nPREPARE TRANSACTION '${id}';\n`,
    `XA START '${id}';\n${change};\nXA END '${id}';\nXA PREPARE '${id}';\n`,
  );
}

async function configure({ servers, ral, admin, wire }) {
  const unit = (name, database = name) =>
    `${name} (URL='jdbc:${servers.pick('postgresql', 'mysql')}://127.0.0.1:${wire.port}/${database}',
      USER='${OWNER.user}', PASSWORD='${OWNER.password}')`;
  await ral.connect(servers.pick('postgres', undefined)).query('CREATE DATABASE shop; CREATE DATABASE reports');
  const reports = ral.connect('reports');
  await reports.query(`REGISTER STORAGE UNIT ${unit('writer', 'legacy')}, ${unit('reader', 'mirror')};
    CREATE READWRITE_SPLITTING RULE group_0 (WRITE_STORAGE_UNIT=writer, READ_STORAGE_UNITS(reader), TYPE(NAME=FIXED_PRIMARY))`);
  await admin.query(`REGISTER STORAGE UNIT ${unit('ds_0')}, ${unit('ds_1')};
    REGISTER MIGRATION SOURCE STORAGE UNIT ${unit('legacy')};
    LABEL COMPUTE NODE standalone WITH olap;
    CREATE TRAFFIC RULE reports (LABELS(olap), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_HINT)), LOAD_BALANCER(TYPE(NAME=RANDOM)));
    SET DIST VARIABLE long_query_time = 250`);
  const { user: name, password } = shop.CLERK;
  await ral.store.create(secret('logins', { [name]: password }));
  await edit(ral.store, 'EngineConfig', 'default', ({ spec }) => {
    spec.authority = { users: [{ name, databases: ['shop'], passwordSecretRef: { name: 'logins', key: name } }] };
  });
}

async function fill({ servers, admin }) {
  const placements = Object.entries(shop.PLACEMENTS).map(([table, clauses]) => `${table} (${clauses})`);
  const hashed = ['t_order', 't_item', 't_user', 't_card', 't_ticket', 'account', 't_import', 't_archive'];
  const columns = Object.entries(shop.CIPHERS).map((entry) => shop.encryptedColumn(...entry));
  await admin.query(`CREATE SHARDING TABLE RULE ${[...placements, ...hashed.map((table) => `${table} ${shop.FIRST_PLACEMENT}`)]};
    CREATE BROADCAST TABLE RULE everywhere;
    CREATE ENCRYPT RULE t_user (COLUMNS(${columns})), ${shop.cardRule('first key')}`);
  for (const table of [...Object.keys(shop.PLACEMENTS), 'everywhere', 't_order', 't_item']) {
    await admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, name varchar(20), born date)`);
    await admin.query(`INSERT INTO ${table} VALUES ${values(PEOPLE)}`);
  }
  for (const [table, names] of Object.entries({ t_user: Object.keys(shop.CIPHERS), t_card: ['holder'] })) {
    await admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, ${names.map((name) => `${name} varchar(20)`)})`);
    const rows = PEOPLE.map(([id, name]) => [id, ...names.map(() => name)]);
    await admin.query(`INSERT INTO ${table} (id, ${names}) VALUES ${values(rows)}`);
  }
  await admin.query('CREATE TABLE account (id int PRIMARY KEY, balance bigint NOT NULL)');
  await admin.query('INSERT INTO account VALUES (0, 100), (1, 100), (2, 100), (3, 100)');

  await admin.query(
    `CREATE TABLE t_ticket (id int PRIMARY KEY, number ${servers.pick('serial', 'int AUTO_INCREMENT UNIQUE')}, note text NOT NULL)`,
  );
  await admin.query(`INSERT INTO t_ticket (id, note) VALUES (1, ''), (2, ''), (3, '')`);
  // Only the counter remembers the number that this takes.
  await expect(admin.query('INSERT INTO t_ticket (id, note) VALUES (4, NULL)')).rejects.toThrow(/null/i);
}

async function startJobs({ ral: { store }, admin }) {
  const statusOf = (kind, name) => expect.poll(async () => (await store.get(kind, name))?.status, SOON);
  const isAbove = (read) => (status) => read(status) > 0;
  await admin.query(`AUTO RESHARD TABLE t_order BY ${hashedBy(3)}; RESHARD TABLE t_item BY ${hashedBy(3)};
    MIGRATE TABLE legacy.t_archive INTO t_archive`);
  await statusOf('ReshardingJob', JOBS.committed).toMatchObject({ phase: 'Committed' });
  await admin.query(`APPLY RESHARDING ${JOBS.applied}`);
  await admin.query(`REENCRYPT TABLE WITH RULE ${shop.cardRule('second key')}`);
  await statusOf('EncryptionJob', JOBS.rotating).toMatchObject({ phase: 'Prepared' });
  await statusOf('MigrationJob', JOBS.following).toMatchObject({ phase: 'Following' });

  await admin.query(`ALTER MIGRATION RULE (READ(WORKER_THREAD=1, BATCH_SIZE=5, SHARDING_SIZE=5,
    RATE_LIMITER(TYPE(NAME=QPS, PROPERTIES('qps'=1)))))`);
  await admin.query('MIGRATE TABLE legacy.t_import INTO t_import');
  await statusOf('MigrationJob', JOBS.copying).toSatisfy(isAbove((status) => status?.progress?.chunksCopied));
  await admin.query(`STOP MIGRATION ${JOBS.copying}`);
  const check = `${JOBS.following}.check-1`;
  await admin.query(`CHECK MIGRATION ${JOBS.following} BY TYPE(NAME=DATA_MATCH, PROPERTIES('chunk-size'=5))`);
  await statusOf('ConsistencyCheck', check).toSatisfy(isAbove((status) => status?.rowsChecked));
  await admin.query(`STOP MIGRATION CHECK ${JOBS.following}`);
  await reaches(store, 'MigrationJob', JOBS.copying, / Suspended:/);
  await reaches(store, 'ConsistencyCheck', check, / Suspended:/);
  await statusOf('MigrationJob', JOBS.copying).toMatchObject({ phase: 'Copying' });
  await statusOf('ConsistencyCheck', check).toHaveProperty('resumeFrom');
  await admin.query('ALTER MIGRATION RULE (READ(SHARDING_SIZE=5))');
}

async function dieInTransfers({ ral, wire }) {
  const clients = { BASE: ral.connect('shop'), XA: ral.connect('shop') };
  const run = async (client, statements) => {
    for (const sql of statements) await client.query(sql);
  };
  for (const [type, client] of Object.entries(clients)) {
    const nothing = move(...TRANSFERS[type], 0);
    await run(client, [`SET DIST VARIABLE transaction_type = ${type}`, 'BEGIN', ...nothing, 'COMMIT']);
  }
  for (const [type, client] of Object.entries(clients)) {
    await run(client, ['BEGIN', ...move(...TRANSFERS[type])]);
    const tripped = type === 'XA' ? wire.before(STEPS.finish) : wire.after(STEPS.commit);
    const ended = client.query('COMMIT').catch(String);
    expect(await Promise.race([tripped, ended])).toHaveProperty('cut');
  }
  await ral.stop('SIGKILL');
}

describe.each(['postgres', 'mysql'].filter((name) => !existsSync(join(FOLDER, name))))('%s', async (name) => {
  // pg_dump refuses a server that is newer than itself.
  const servers = useServers(name, (await output('pg_config', ['--bindir'])).trim());

  test(`what ${manifest.version} stores`, async () => {
    const units = {};
    for (const unit of shop.DATABASES)
      units[unit] = await servers.database(unit, servers.pick('', 'COLLATE utf8mb4_nopad_bin'));
    for (const table of ['t_import', 't_archive']) {
      await units.legacy.query(`CREATE TABLE ${table} (id int PRIMARY KEY, note varchar(20));
        INSERT INTO ${table} SELECT i, 'recorded' FROM generate_series(1, ${shop.LEGACY_ROWS}) AS i`);
    }
    const [state, wire] = [scratchFolder(), await startTripwire(servers.server.port)];
    const ral = await serve(servers, state, 4);
    onTestFinished(() => ral.stop('SIGKILL'));
    onTestFailed(() => console.error(ral.stderr.slice(-2000)));
    for (const step of [configure, fill, startJobs, dieInTransfers]) {
      await step({ servers, ral, wire, admin: ral.connect('shop') });
    }
    expect(await units.ds_1.column(`SELECT branch FROM ${servers.own('undo')}`)).toHaveLength(1);

    for (const kind of ALL_KINDS) expect(await ral.store.list(kind), kind).not.toEqual([]);
    const kept = [...readFiles(state)].filter(([path]) => !/^(events\.log|\.state\/(locks\/.*|pending))$/.test(path));
    const files = withPort(new Map(kept), wire.port, shop.RECORDED_PORT);
    const recording = {
      // The end of a process's identity is a hash of its machine.
      'state.txt': pack(files).replace(/(holderIdentity": "\d+-\w+-)\w+/g, '$1elsewhere'),
      'ds_1-prepared.sql': await preparedBranch(servers, units.ds_1),
    };
    for (const unit of shop.DATABASES) recording[`${unit}.sql`] = await dump(servers, units[unit]);
    mkdirSync(join(FOLDER, name), { recursive: true });
    for (const [file, text] of Object.entries(recording)) writeFileSync(join(FOLDER, name, file), text);
  });
});
