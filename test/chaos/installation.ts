import { onTestFinished } from 'vitest';
import { ADMIN, ADMIN_ENV } from '../node/proxies.ts';
import { startRelay } from '../support/relay.ts';
import { logicalDatabase, observe, resource, secret, storageUnit, testSignal } from '../support/resources.ts';
import { Pod } from './pod.ts';

export const LEASE_SECONDS = 6;

/** The server of each database. Most transactions and every job span both. */
const HOMES = { ds_0: 0, ds_1: 1, ds_2: 0, legacy: 1 };
const WATCHED = [
  'MigrationJob',
  'ReshardingJob',
  'EncryptionJob',
  'ConsistencyCheck',
  'ComputeNode',
  'StorageUnit',
  'ShardingRule',
  'EncryptRule',
  'Topology',
];
/** Small chunks, so that a fault finds a copy half done. */
const LIMITS = { read: { workerThread: 2, shardingSize: 50, batchSize: 50 } };

async function startServer(engine) {
  const started = await engine.startServer();
  onTestFinished(() => started.server.destroy());
  return { ...started, relay: await startRelay(started.server.port) };
}

async function startPods(cluster, namespace, role, flagsOf, options = {}) {
  const token = (await namespace.kubectl(['create', 'token', `ral-${role}`, '--duration=240h'])).trim();
  const start = async (name) => {
    const relay = await startRelay(cluster.port);
    const kubeconfig = cluster.writeKubeconfig({ token, namespace: namespace.name, port: relay.port });
    const args = [role, '--kubeconfig', kubeconfig, `--lease-duration=${LEASE_SECONDS}`, ...flagsOf(name)];
    const pod = new Pod(name, args, options, relay);
    onTestFinished(() => pod.stop('SIGKILL'));
    pod.start();
    return pod;
  };
  return [await start(`${role}-0`), await start(`${role}-1`)];
}

async function createUnits(store, servers) {
  const units = {};
  await store.create(logicalDatabase());
  for (const [name, home] of Object.entries(HOMES)) {
    const { database, password, relay } = servers[home];
    units[name] = await database();
    const passwordSecretRef = { name: name.replace('_', '-'), key: 'password' };
    await store.create(secret(passwordSecretRef.name, { password: password() }));
    const unit = storageUnit(name, { ...units[name].connection, port: relay.port, passwordSecretRef });
    Object.assign(
      unit.spec,
      name === 'legacy'
        ? { role: 'MigrationSource', database: undefined }
        : { pool: { idleTimeoutMilliseconds: 1000 } },
    );
    await store.create(unit);
  }
  return units;
}

/** Two database servers, two operators and two proxies, with a relay on every way between them, for the present test. */
export async function install(cluster, engine) {
  const [namespace, ...servers] = await Promise.all([cluster.namespace(), startServer(engine), startServer(engine)]);
  const { store } = namespace;
  const { proxyFlags, portField, connect } = servers[0];
  const units = await createUnits(store, servers);
  const config = { transaction: { defaultType: 'XA' }, migration: LIMITS, resharding: LIMITS, encrypting: LIMITS };
  await store.create(resource('EngineConfig', 'default', config));
  const [operators, proxies] = await Promise.all([
    startPods(cluster, namespace, 'operator', () => []),
    startPods(cluster, namespace, 'proxy', (name) => [`--instance=${name}`, ...proxyFlags], {
      env: ADMIN_ENV,
      portField,
    }),
  ]);
  const signal = testSignal();

  return {
    cluster,
    engine,
    store,
    servers,
    units,
    operators,
    proxies,
    /** By kind, the resources by name. */
    seen: Object.fromEntries(WATCHED.map((kind) => [kind, observe(store, kind, signal)])),

    /** Through a proxy. */
    async connect(index: number) {
      if (!proxies[index].port) throw new Error(`${proxies[index].name} does not serve yet`);
      return connect(proxies[index].port, ADMIN);
    },

    /** Past the proxies and the relays. */
    connectTo(unit: string) {
      const { server, name } = units[unit];
      return connect(server.port, { user: server.user, password: server.password }, name);
    },
  };
}

/** The rows of the last statement, on a connection that is then closed. */
export async function ask(connecting, ...statements: string[]) {
  const connection = await connecting;
  try {
    let rows = [];
    for (const sql of statements) rows = await connection.query(sql);
    return rows;
  } finally {
    connection.close();
  }
}
