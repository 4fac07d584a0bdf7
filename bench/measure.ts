import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

export const RUNS = Number(process.env.RAL_BENCH_RUNS ?? 3);

/** For a wait whose end is timed. */
export const PROMPTLY = { timeout: 900_000, interval: 20 };

/** The bin folder of the PostgreSQL that is installed. */
export function installedPostgres() {
  return process.env.RAL_TEST_POSTGRES_BIN ?? execFileSync('pg_config', ['--bindir'], { encoding: 'utf8' }).trim();
}

export function median(values) {
  return [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** The median, with the least and the most. */
export function spread(values, unit, digits = 2) {
  const [least, middle, most] = [Math.min(...values), median(values), Math.max(...values)].map((value) =>
    value.toFixed(digits),
  );
  return `${middle} ${unit} (${least} to ${most}, ${values.length} runs)`;
}

export function report(label, figure) {
  process.stdout.write(`  ${label.padEnd(52)} ${figure}\n`);
}

/** Reports the times of the peers, then ours as a multiple of the fastest's. Each is a label and its runs. */
export function compareTimes([label, ours], ...peers) {
  for (const [name, times] of peers) report(name, spread(times, 's'));
  const fastest = Math.min(...peers.map(([, times]) => median(times)));
  report(label, `${spread(ours, 's')}: ${(fastest / median(ours)).toFixed(2)} times as fast`);
}

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Runs a command to its end, and gives the seconds that it took. */
export function timed(program, args, options = {}) {
  const start = performance.now();
  const { status, stderr, error } = spawnSync(program, args, { encoding: 'utf8', ...options });
  if (status !== 0) throw new Error(`${program} failed: ${error ?? stderr}`);
  return (performance.now() - start) / 1000;
}

/** The most memory that a running process has had resident. Linux only. */
export function peakMegabytes(pid) {
  return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}
