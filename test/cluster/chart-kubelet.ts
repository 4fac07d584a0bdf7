// What a kubelet would do for a Pod of the chart, with a local process for its container.
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import type { Image } from '../package/image.ts';
import { Running } from '../support/cli.ts';
import type { ControlPlane } from '../support/control-plane.ts';
import { scratchFolder } from '../support/operator.ts';

const LOOPBACK = '127.0.0.1';
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

function fieldOf(pod, { fieldPath }) {
  const value = fieldPath.split('.').reduce((object, key) => object[key], pod);
  if (typeof value === 'string') return value;
  return Object.entries(value)
    .map(([key, text]) => `${key}=${JSON.stringify(text)}`)
    .join('\n');
}

async function secretData(namespace, name) {
  return mapValues((await namespace.get(`secret/${name}`)).data, (data) => Buffer.from(data, 'base64').toString());
}

async function environmentOf(namespace, pod) {
  const env = {};
  for (const { name, value, valueFrom } of pod.spec.containers[0].env ?? []) {
    const { fieldRef, secretKeyRef } = valueFrom ?? {};
    if (secretKeyRef) env[name] = (await secretData(namespace, secretKeyRef.name))[secretKeyRef.key];
    else env[name] = fieldRef ? fieldOf(pod, fieldRef) : value;
    expect(env[name], name).toBeDefined();
  }
  return env;
}

async function filesOf(namespace, pod, { configMap, secret, downwardAPI, emptyDir }) {
  if (configMap) return (await namespace.get(`configmap/${configMap.name}`)).data;
  if (secret) return secretData(namespace, secret.secretName);
  if (emptyDir) return {};
  return Object.fromEntries(downwardAPI.items.map(({ path, fieldRef }) => [path, fieldOf(pod, fieldRef)]));
}

/** Lays the volumes out under `root`, and gives their paths in the container. */
async function mountVolumes(namespace, pod, root) {
  // The ServiceAccount's volume has a fixed path, so a kubeconfig takes its place.
  const mounts = pod.spec.containers[0].volumeMounts.filter(({ name }) => !name.startsWith('kube-api-access'));
  for (const { name, mountPath, readOnly } of mounts) {
    const folder = join(root, mountPath);
    mkdirSync(folder, { recursive: true });
    if (!readOnly) chmodSync(folder, 0o777);
    const volume = pod.spec.volumes.find((each) => each.name === name);
    for (const [file, text] of Object.entries(await filesOf(namespace, pod, volume))) {
      writeFileSync(join(folder, file), text, { mode: 0o444 });
    }
  }
  return mounts.map(({ mountPath }) => mountPath);
}

async function writeKubeconfig(cluster, namespace, { metadata, spec }, root) {
  const bound = ['--bound-object-kind=Pod', `--bound-object-name=${metadata.name}`];
  const token = (await namespace.kubectl(['create', 'token', spec.serviceAccountName, ...bound])).trim();
  const kubeconfig = cluster.writeKubeconfig({ token, namespace: namespace.name });
  const path = join(root, 'kubeconfig');
  writeFileSync(path, await cluster.kubectl(['config', 'view', '--raw', '--flatten'], {}, kubeconfig));
  return path;
}

/** Creates the Pod and runs it until the test ends. Only addresses, ports and mount points differ from a cluster's. */
export async function runPod(cluster: ControlPlane, image: Image, namespace, name: string, template) {
  const pod = await namespace.createPod(name, template);
  const [container] = pod.spec.containers;
  const root = scratchFolder();
  chmodSync(root, 0o755);
  const env = await environmentOf(namespace, pod);
  const mountPaths = await mountVolumes(namespace, pod, root);
  const declared = container.ports ?? [];
  const free = await Promise.all(declared.map(freePort));
  const ports = Object.fromEntries(declared.map((port, index) => [port.name, free[index]]));

  const podArgs = container.args.map((arg) => arg.replace(/\$\((\w+)\)/g, (text, variable) => env[variable] ?? text));
  const args = podArgs.map((arg) => {
    const [flag, value] = arg.split('=');
    if (flag.endsWith('-host')) return `${flag}=${LOOPBACK}`;
    if (flag.endsWith('-port'))
      return `${flag}=${free[declared.findIndex((port) => `${port.containerPort}` === value)]}`;
    return mountPaths.some((path) => value?.startsWith(path)) ? `${flag}=${join(root, value)}` : arg;
  });
  const { runAsUser, runAsGroup } = pod.spec.securityContext;
  const command = image.command(
    [...(container.command ?? image.entrypoint), ...args],
    { ...env, KUBECONFIG: await writeKubeconfig(cluster, namespace, pod, root) },
    `${runAsUser}:${runAsGroup}`,
  );
  const running = new Running(...command, { cwd: image.workdir });
  onTestFinished(async ({ task }) => {
    await running.stop('SIGKILL');
    if (task.result?.state === 'fail') console.error(`${name}: ${args.join(' ')}\n${running.stderr.slice(-5000)}`);
  });

  const http = ({ port, path }) => fetch(`http://${LOOPBACK}:${ports[port]}${path}`);
  const probe = async (kind) => (await http(container[kind].httpGet)).status;
  for (const kind of ['startupProbe', 'livenessProbe', 'readinessProbe']) {
    await expect.poll(async () => running.child.exitCode !== null || (await probe(kind)) === 200).toBe(true);
    expect(running.child.exitCode, running.stderr).toBeNull();
  }
  return Object.assign(running, { podArgs, ports, root, http, probe });
}
