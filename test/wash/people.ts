import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { expect, onTestFinished } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { ADMIN_ENV } from '../node/proxies.ts';
import { runRal, spawnRal } from '../support/cli.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { startRelay } from '../support/relay.ts';
import { logicalDatabase, secret, shardingRule, storageUnit } from '../support/resources.ts';

export const KEYS = ['first-key-123', 'second-key-456', 'third-key-789'];
export const HEX_KEYS = ['1a', '2b', '3c', '4d'].map((pair) => pair.repeat(32));
export const RULE = 'shop.t-user';
export const JOBS = {
  encrypt: `${RULE}.encrypt`,
  dropPlain: `${RULE}.drop-plain`,
  decrypt: `${RULE}.decrypt`,
  reencrypt: `${RULE}.reencrypt`,
};

/** Every phone number starts so, which makes a leak easy to find. */
export const PREFIX = '555-';

const algorithm = (type, name, key) => `TYPE(NAME='${type}', PROPERTIES('${name}'='${key}'))`;
export const aes = (key) => `ENCRYPT_ALGORITHM(${algorithm('AES', 'aes-key-value', key)})`;
export const digest = (key) => `ASSISTED_QUERY_ALGORITHM(${algorithm('HMAC_SHA256', 'hmac-key', key)})`;
export const gcm = (key) => `ENCRYPT_ALGORITHM(${algorithm('AES_256_GCM', 'aes-gcm-key', key)})`;

export const aesRule = (key) => `t_user (COLUMNS((NAME=phone, CIPHER=phone_cipher, ${aes(key)}, EXACT_MATCH=true)))`;

/** With all three forms. `cipher` is the clause of the cipher's algorithm. */
export const fullRule = (cipher, hmacKey) => `t_user (COLUMNS((NAME=phone, CIPHER=phone_cipher,
  ASSISTED_QUERY_COLUMN=phone_assisted, LIKE_QUERY_COLUMN=phone_like, ${cipher}, ${digest(hmacKey)},
  LIKE_QUERY_ALGORITHM(TYPE(NAME='CHAR_DIGEST_LIKE')), EXACT_MATCH=true)))`;

export const slowly = (word, qps) => `ALTER ${word} RULE (READ(WORKER_THREAD=2, BATCH_SIZE=20, SHARDING_SIZE=50,
  RATE_LIMITER(TYPE(NAME='QPS', PROPERTIES('qps'='${qps}')))))`;

/** As ShardingSphere's AES stores a value, by a program that shares no code with ours. */
export function openssl(key, ...flags) {
  const hex = createHash('sha1').update(key).digest('hex').slice(0, 32);
  return (input) =>
    execFileSync('openssl', ['enc', '-aes-128-ecb', '-K', hex, '-a', '-A', ...flags], { input })
      .toString()
      .trim();
}

export const COLUMNS = 'id bigint PRIMARY KEY, phone varchar(40) NOT NULL, note varchar(40), touched timestamp NULL';

/** The database shop, with t_user in two shards on two units. `flags` point the program at the store. */
export async function createPeople(engine, store, flags, options = {}) {
  const { rows = 600, columns = COLUMNS, exists = true, isRelayed = false } = options;
  const databases = [await engine.database(), await engine.database()];
  const relay = isRelayed ? await startRelay(databases[0].connection.port) : undefined;
  // The relay picks requests by their text.
  const route = relay && { port: relay.port, tls: { mode: 'disable', allowPublicKeyRetrieval: true } };
  onTestFinished(() => Promise.all(databases.map((database) => database.disconnect())));
  const shards = databases.map((database, shard) => ({ database, name: `t_user_${shard}`, shard }));
  const onShards = async (sql) => {
    const found = [];
    for (const { database, name, shard } of shards) found.push(...((await database.query(sql(name, shard))) ?? []));
    return found;
  };
  if (exists) await onShards((name) => `CREATE TABLE ${name} (${columns})`);
  if (rows > 0) {
    await onShards(
      (name, shard) => `INSERT INTO ${name} (id, phone, note)
        SELECT i, CONCAT('${PREFIX}', i), 'old' FROM generate_series(1, ${rows}) AS i WHERE i % 2 = ${shard}`,
    );
  }
  const passwordSecretRef = { name: 'shop-login', key: 'password' };
  const algorithm = { type: 'MOD', properties: { 'sharding-count': '2' } };
  const configuration = [
    logicalDatabase(),
    ...databases.map(({ connection }, unit) =>
      storageUnit(`ds_${unit}`, { ...connection, ...route, passwordSecretRef }),
    ),
    shardingRule('t_user', { auto: { storageUnits: ['ds_0', 'ds_1'], column: 'id', algorithm } }),
  ];
  await store.create(secret('shop-login', { password: databases[0].server.password }));
  for (const resource of configuration) await store.create(resource);

  const tryExec = (input, ...more) => runRal(['exec', ...flags, '--database=shop', ...more, '-f', '-'], { input });
  async function exec(statements, ...more) {
    const { code, stdout, stderr } = await tryExec(statements, ...more);
    expect(code, stderr).toBe(0);
    return stdout + stderr;
  }
  const entry = async () => (await store.get('Topology', 'shop'))?.spec.encryptedTables?.[0];
  return {
    store,
    shards,
    relay,
    configuration,
    onShards,
    exec,
    tryExec,
    entry,
    wait: (statements) => exec(statements, '--timeout=40s'),
    ruleIs: (state) => reaches(store, 'EncryptRule', RULE, state),
    jobIs: (name, state) => reaches(store, 'EncryptionJob', name, state),
    forms: async () =>
      (await entry())?.columns.flatMap(({ forms }) => forms.map(({ column, use }) => `${column} ${use}`)),
    physicalColumns: () =>
      databases[1].column(`SELECT column_name FROM information_schema.columns
                           WHERE table_schema = ${engine.schema} AND table_name = 't_user_1' ORDER BY ordinal_position`),

    /** Runs `ral proxy` or `ral standalone`, and returns once it serves. */
    async serve(command, instance, ...more) {
      const ral = spawnRal([command, ...flags, `--instance=${instance}`, ...engine.proxyFlags, ...more], {
        env: ADMIN_ENV,
      });
      const port = await ral.logged(engine.portField);
      const isServing = async () => {
        const [topology, node] = [await store.get('Topology', 'shop'), await store.get('ComputeNode', instance)];
        return topology?.spec.tables.length > 0 && node?.status?.topologyVersions?.shop >= topology.spec.version;
      };
      await expect.poll(isServing).toBe(true);
      return Object.assign(ral, { port, connect: () => engine.connect(port) });
    },
  };
}

/** On a state directory, with an operator that can be started again. */
export async function standalonePeople(engine, options = {}) {
  const folder = scratchFolder();
  const store = await DirectoryStore.open(folder);
  const people = await createPeople(engine, store, ['--state-dir', folder], options);
  const start = () => people.serve('standalone', 'operator');
  return { ...people, folder, start, operator: await start() };
}

export function expectNoSecrets(text) {
  // Now and then a random uid has the prefix in it.
  const withoutUids = text.replace(/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, 'uid');
  for (const word of [PREFIX, ...KEYS, ...HEX_KEYS]) expect(withoutUids).not.toContain(word);
}
