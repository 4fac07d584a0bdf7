import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Store } from '../../store/store.ts';
import type { Reading } from '../progress-bar.ts';
import { jobReading } from '../readings.ts';
import type { Shop } from './shop.ts';

// Both are relative to dist/, where the build puts this code.
export const RAL = fileURLToPath(new URL('ral.js', import.meta.url));
export const EXAMPLES = new URL('../examples/', import.meta.url);

export const NOT_YET: Reading = { percent: 0, detail: 'Pending', done: false };

export interface Stage {
  folder: string;
  store: Store;
  shop: Shop;
  /** Of PostgreSQL. */
  port: number;
  signal: AbortSignal;
}

export const say = (text: string): void => void process.stdout.write(`${text}\n`);
export const heading = (text: string): void => say(`\n== ${text}\n`);

export async function ral({ folder, signal }: Stage, ...args: string[]): Promise<void> {
  say(`$ ral ${args.map((arg) => (arg.includes(' ') ? `"${arg}"` : arg)).join(' ')}`);
  const { stdout } = await promisify(execFile)(process.execPath, [RAL, ...args], { cwd: folder, signal });
  process.stdout.write(stdout);
}

export const exec = (stage: Stage, ...args: string[]): Promise<void> =>
  ral(stage, 'exec', '--state-dir', 'state', ...args);

export async function readJob(store: Store, kind: 'MigrationJob' | 'ReshardingJob'): Promise<Reading> {
  const [job] = await store.list(kind);
  return job ? jobReading(job) : NOT_YET;
}
