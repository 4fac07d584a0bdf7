import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dump } from 'js-yaml';
import { expect, test } from 'vitest';
import { spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { scratchFolder } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { resource, secret } from '../support/resources.ts';
import { startClients } from '../wash/clients.ts';
import { postgresEngine } from '../wash/engines.ts';
import { createPeople, expectNoSecrets, KEYS, openssl, PREFIX, RULE } from '../wash/people.ts';

const cluster = useControlPlane();
const engine = postgresEngine(usePostgres());
const ROWS = 400;
const TABLE = { database: 'shop', table: 't_user' };

function rule(key) {
  const algorithm = { type: 'AES', secretProperties: { 'aes-key-value': { name: 'keys', key } } };
  const likeQuery = { column: 'phone_like', algorithm: { type: 'CHAR_DIGEST_LIKE' } };
  return resource('EncryptRule', RULE, {
    ...TABLE,
    columns: [{ name: 'phone', cipher: { column: 'phone_cipher', algorithm }, likeQuery }],
  });
}

const job = (name, spec) => resource('EncryptionJob', name, { ...TABLE, goal: 'Committed', ...spec });

test('kubectl apply encrypts, rotates and decrypts under clients, with keys in Secrets', {
  timeout: 180_000,
}, async () => {
  const { name: namespace, store, kubectl, kubeconfig, operatorKubeconfig } = await cluster.namespace();
  const people = await createPeople(engine, store, ['--kubeconfig', kubeconfig], { rows: ROWS });
  const template = join(scratchFolder(), 'worker.yaml');
  writeFileSync(
    template,
    'spec: {serviceAccountName: ral-worker, containers: [{name: worker, image: ral, args: [worker]}]}',
  );
  const operator = spawnRal(['operator', '--kubeconfig', operatorKubeconfig, '--worker-template', template]);
  const proxy = await people.serve('proxy', 'only');
  const clients = await startClients([proxy, proxy], ROWS);
  const apply = (...manifests) =>
    kubectl(['apply', '-f', '-'], { input: manifests.map((each) => dump(each)).join('---\n') });
  const reach = (name, phase) => people.jobIs(name, new RegExp(`^Ready ${phase}`)).then(clients.goOn);
  const stored = () => people.shards[1].database.value('SELECT phone_cipher FROM t_user_1 WHERE id = 1');

  const encrypt = job('encrypt', { action: 'Encrypt', removePlaintext: true });
  await apply(secret('keys', { one: KEYS[0], two: KEYS[1] }), rule('one'), encrypt);
  await reach('encrypt', 'Committed');
  expect(openssl(KEYS[0], '-d')(await stored())).toContain(PREFIX);
  await expect(apply({ ...encrypt, spec: { ...encrypt.spec, goal: 'RolledBack' } })).rejects.toThrow(
    /goal cannot change/,
  );
  const [pinned] = (await store.list('Secret')).filter(({ metadata }) => metadata.name.startsWith('ral-key-'));
  await expect(store.update({ ...pinned, data: {} })).rejects.toThrow(/immutable/);

  await apply(rule('two'));
  await people.ruleIs(/^Stalled KeyChanged/);
  const rotate = (goal) => job('rotate', { action: 'Reencrypt', goal, worker: {} });
  await apply(rotate('Applied'));
  await people.jobIs('rotate', /^Waiting WaitingForWorker/);
  const token = (await kubectl(['create', 'token', 'ral-worker'])).trim();
  const worker = spawnRal(['worker', '--job', 'encryptionjob/rotate'], {
    env: { KUBECONFIG: cluster.writeKubeconfig({ token, namespace }) },
  });
  await reach('rotate', 'Applied');
  await expect(apply(rotate('Prepared'))).rejects.toThrow(/already answer/);
  await apply(rotate('Committed'));
  await reach('rotate', 'Committed');
  expect(await worker.ended).toBe(0);
  await people.ruleIs(/^Ready Published/);
  expect(openssl(KEYS[1], '-d')(await stored())).toContain(PREFIX);

  await apply(job('decrypt', { action: 'Decrypt' }));
  await reach('decrypt', 'Committed');
  await clients.stop();
  await expect.poll(() => kubectl(['get', 'encryptrules'])).toMatch(/t_user +Plain +True/);
  expectNoSecrets(
    operator.stderr + worker.stderr + proxy.stderr + (await kubectl(['get', 'ral,events', '-o', 'yaml'])),
  );
});
