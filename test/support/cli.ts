import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';

const RAL = fileURLToPath(new URL('../../dist/ral.js', import.meta.url));

/** Tests must never find the cluster of whoever runs them. */
const NO_CLUSTER = { KUBECONFIG: '/nonexistent/kubeconfig', KUBERNETES_SERVICE_HOST: '', KUBERNETES_SERVICE_PORT: '' };

export interface RunOptions {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
}

/** A child process and all that it has printed so far. */
export class Running {
  stdout = '';
  stderr = '';
  readonly child;
  /** The exit code, or the name of the signal that ended it. */
  readonly ended: Promise<number | string>;

  constructor(program: string, args: string[], { input, env, cwd }: RunOptions = {}) {
    this.child = spawn(program, args, { cwd, env: { ...process.env, ...NO_CLUSTER, ...env } });
    for (const stream of ['stdout', 'stderr']) {
      this.child[stream].setEncoding('utf8').on('data', (text) => {
        this[stream] += text;
      });
    }
    // A program may end without reading its input.
    this.child.stdin.on('error', () => {}).end(input);
    this.ended = once(this.child, 'close').then(([code, signal]) => code ?? signal);
  }

  /** The JSON log so far. Throws if a line is not JSON. */
  get logs() {
    const lines = this.stderr.split('\n').slice(0, -1);
    return lines.map((line) => JSON.parse(line));
  }

  /** Waits for a line of the log that has this field, and gives its value. */
  async logged(field: string) {
    const find = () => this.logs.find((line) => field in line);
    await vi.waitUntil(() => find() ?? this.child.exitCode !== null, { timeout: 60_000 });
    if (!find()) throw new Error(`The process ended without logging ${field}:\n${this.stderr}`);
    return find()[field];
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    return this.ended;
  }

  async result() {
    const code = await this.ended;
    return { code, stdout: this.stdout, stderr: this.stderr };
  }
}

/** Starts dist/ral.js. The caller stops it. */
export function startRal(args: string[], options?: RunOptions) {
  return new Running(process.execPath, [RAL, ...args], options);
}

/** Starts dist/ral.js inside a test. It is killed when the test ends, and its log is shown if the test fails. */
export function spawnRal(args: string[], options?: RunOptions) {
  const ral = startRal(args, options);
  onTestFinished(async ({ task }) => {
    await ral.stop('SIGKILL');
    if (task.result?.state === 'fail') console.error(`ral ${args.join(' ')}\n${ral.stderr.slice(-10_000)}`);
  });
  return ral;
}

export function runRal(args: string[], options?: RunOptions) {
  return spawnRal(args, options).result();
}

/** Stops a process at a moment when it does not hold the lock of the state directory. */
export async function freeze({ child }, store) {
  for (;;) {
    child.kill('SIGSTOP');
    const write = store.delete('Secret', 'none');
    if (await Promise.race([write.then(() => true), sleep(500)])) return;
    child.kill('SIGCONT');
    await write;
  }
}
