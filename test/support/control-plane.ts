import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, inject, vi } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { KubernetesStore } from '../../src/store/kubernetes/kubernetes-store.ts';
import { Running, type RunOptions } from './cli.ts';

const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);
const binary = (name) => join(inject('controlPlaneBinaries'), name);

/** One namespace, with deploy/rbac.yaml applied. */
export interface TestNamespace {
  name: string;
  /** Paths of kubeconfigs that default to this namespace: an administrator's, and the operator's ServiceAccount's. */
  kubeconfig: string;
  operatorKubeconfig: string;
  /** As the administrator. */
  store: KubernetesStore;
  /** As the administrator. Gives stdout, and throws with stderr if kubectl fails. */
  kubectl(args: string[], options?: RunOptions): Promise<string>;
}

/** etcd and kube-apiserver on loopback, with RBAC on. No controller runs, so nothing collects garbage. */
export class ControlPlane {
  readonly adminToken = randomUUID();
  /** Of the API server. */
  port: number;
  #folder: string;
  #etcdUrl: string;
  #etcd?: Running;
  #apiServer?: Running;
  #admin: string;
  #made = 0;

  async start({ crds }) {
    this.#folder = mkdtempSync(join(tmpdir(), 'ral-cluster-'));
    const [clientPort, peerPort, port] = await Promise.all([freePort(), freePort(), freePort()]);
    this.port = port;
    this.#etcdUrl = `http://127.0.0.1:${clientPort}`;
    const peerUrl = `http://127.0.0.1:${peerPort}`;
    const settings = {
      'data-dir': join(this.#folder, 'etcd'),
      'listen-client-urls': this.#etcdUrl,
      'advertise-client-urls': this.#etcdUrl,
      'listen-peer-urls': peerUrl,
      'initial-advertise-peer-urls': peerUrl,
      'initial-cluster': `default=${peerUrl}`,
      'unsafe-no-fsync': true,
      'log-level': 'error',
    };
    this.#etcd = new Running(binary('etcd'), flags(settings));
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    writeFileSync(join(this.#folder, 'signing.key'), privateKey.export({ type: 'sec1', format: 'pem' }));
    writeFileSync(join(this.#folder, 'tokens.csv'), `${this.adminToken},admin,admin,system:masters\n`);
    this.#admin = this.writeKubeconfig({ token: this.adminToken });
    await this.startApiServer();
    if (!crds) return;
    await this.kubectl(['apply', '-f', 'crds/']);
    await this.kubectl(['wait', '--for=condition=Established', 'crd', '--all']);
  }

  async startApiServer() {
    const signingKey = join(this.#folder, 'signing.key');
    const settings = {
      'etcd-servers': this.#etcdUrl,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'endpoint-reconciler-type': 'none',
      'secure-port': this.port,
      'cert-dir': this.#folder,
      'authorization-mode': 'RBAC',
      'token-auth-file': join(this.#folder, 'tokens.csv'),
      'service-account-issuer': `https://127.0.0.1:${this.port}`,
      'service-account-key-file': signingKey,
      'service-account-signing-key-file': signingKey,
      'service-cluster-ip-range': '10.0.0.0/24',
    };
    const server = new Running(binary('kube-apiserver'), flags(settings));
    this.#apiServer = server;
    const ready = vi.waitFor(() => server.child.exitCode !== null || this.kubectl(['get', '--raw', '/readyz']), {
      timeout: 90_000,
      interval: 300,
    });
    if ((await ready.catch(() => true)) !== 'ok') {
      throw new Error(
        `The API server did not start:\n${this.#etcd.stderr.slice(-2000)}\n${server.stderr.slice(-4000)}`,
      );
    }
  }

  /** As in a crash. etcd keeps the data, and startApiServer brings it back on the same port. */
  async stopApiServer() {
    await this.#apiServer?.stop('SIGKILL');
  }

  async stop() {
    await this.stopApiServer();
    await this.#etcd?.stop('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Another port leads through a relay of the test's own. */
  writeKubeconfig({ token, namespace = 'default', port = this.port }) {
    const path = join(this.#folder, `kubeconfig-${++this.#made}`);
    const cluster = {
      server: `https://127.0.0.1:${port}`,
      'certificate-authority': join(this.#folder, 'apiserver.crt'),
    };
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test', namespace } }],
      'current-context': 'test',
    };
    writeFileSync(path, JSON.stringify(config), { mode: 0o600 });
    return path;
  }

  async kubectl(args: string[], options?: RunOptions, kubeconfig = this.#admin) {
    const env = { KUBECONFIG: kubeconfig, KUBECACHEDIR: join(this.#folder, 'cache'), KUBERC: 'off', ...options?.env };
    const { code, stdout, stderr } = await new Running(binary('kubectl'), args, { ...options, env }).result();
    if (code !== 0) throw new Error(`kubectl ${args.join(' ')}: ${stderr}`);
    return stdout;
  }

  async namespace(): Promise<TestNamespace> {
    const name = `test-${++this.#made}`;
    const kubeconfig = this.writeKubeconfig({ token: this.adminToken, namespace: name });
    const kubectl = (args, options?) => this.kubectl(args, options, kubeconfig);
    await kubectl(['create', 'namespace', name]);
    await kubectl(['create', '-f', 'deploy/rbac.yaml']);
    const token = (await kubectl(['create', 'token', 'ral-operator'])).trim();
    const operatorKubeconfig = this.writeKubeconfig({ token, namespace: name });
    return { name, kubeconfig, operatorKubeconfig, kubectl, store: new KubernetesStore({ kubeconfig }) };
  }
}

/** A control plane for the tests of the enclosing file or describe block. Each test takes a namespace(). */
export function useControlPlane({ crds = true } = {}) {
  const cluster = new ControlPlane();
  beforeAll(() => cluster.start({ crds }));
  afterAll(() => cluster.stop());
  return cluster;
}
