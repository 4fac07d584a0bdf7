import { existsSync } from 'node:fs';
import { argoWarning } from '../ral/argocd.ts';
import { executeScript } from '../ral/execute.ts';
import { type ParsedStatement, parseScript, type Script } from '../ral/parse.ts';
import type { Change } from '../ral/script.ts';
import type { ResultSet } from '../ral/show/result.ts';
import { waitForEffect } from '../ral/wait.ts';
import type { Store } from '../store/store.ts';
import { type ClientOptions, openClientStore, warnIfVacant } from './client-store.ts';
import { CALLERS_FILES, checkDatabaseFlag, readScript } from './input.ts';
import { formatChanges, formatResults, type OutputFormat } from './output.ts';
import { reportWarning, reportWarnings, UsageError } from './report.ts';

const MILLISECONDS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const MAX_TIMEOUT_HOURS = 500;

export interface ExecOptions extends ClientOptions {
  proxy?: string;
  file?: string[];
  database?: string;
  dryRun?: boolean;
  wait?: boolean;
  timeout?: string;
  output: OutputFormat;
}

/** As kubectl writes a duration: 90s, 5m, 1h30m. A bare number is seconds. */
function parseTimeout(written: string): number {
  const text = /^\d+$/.test(written) ? `${written}s` : written;
  const parts = [...text.matchAll(/(\d+)(ms|s|m|h)/gy)];
  const total = parts.reduce(
    (sum, [, count, unit = '']) => sum + Number(count) * (MILLISECONDS_PER_UNIT[unit] ?? 0),
    0,
  );
  if (parts.map(([part]) => part).join('') === text && total > 0 && total <= MAX_TIMEOUT_HOURS * 3_600_000)
    return total;
  throw new UsageError(`--timeout takes a time from 1ms to ${MAX_TIMEOUT_HOURS}h, such as 90s, 5m or 1h30m.`);
}

function checkOneSource(text: string | undefined, files: string[]): void {
  if ((text === undefined) === (files.length === 0)) {
    throw new UsageError("Give either statements, as in ral exec 'SHOW MIGRATION LIST', or -f FILE.");
  }
  if (text !== undefined && (/^\S*\.(ral|sql)$/i.test(text) || existsSync(text))) {
    throw new UsageError(`${text} looks like a file, not a statement. Run it with -f ${text}.`);
  }
}

async function scriptsOf(text: string | undefined, files: string[]): Promise<Script[]> {
  const scripts = text === undefined ? [] : [parseScript(text, '<argument>')];
  for (const file of files) scripts.push(await readScript(file));
  return scripts;
}

interface RunOptions extends Pick<ExecOptions, 'database' | 'dryRun' | 'wait' | 'output'> {
  /** Of the wait, in milliseconds. */
  limit?: number;
}

async function reshardingPlans(store: Store, changes: Change[]): Promise<ResultSet[]> {
  const plans: ResultSet[] = [];
  for (const { action, resource } of changes) {
    if (action !== 'create' || resource.kind !== 'ReshardingJob') continue;
    const plan = await (await import('./resharding-preview.ts')).previewResharding(store, resource, changes);
    if (plan) plans.push(plan);
  }
  return plans;
}

/** Runs statements and prints what came of them. Gives the database that they leave current. */
export async function runScript(
  store: Store,
  statements: ParsedStatement[],
  { database, dryRun = false, wait, limit, output }: RunOptions,
): Promise<string | undefined> {
  const execution = await executeScript(store, statements, { database, dryRun, files: CALLERS_FILES });
  const { changes, original, warnings, queryCount, results } = execution;
  reportWarnings(warnings);
  for (const warning of changes.flatMap((change) => argoWarning(change, original(change.resource)) ?? [])) {
    reportWarning(warning);
  }
  const plans = dryRun ? await reshardingPlans(store, changes) : [];
  // Rows alone go to a program that reads them.
  if (output !== 'table' && queryCount + plans.length > 0)
    process.stderr.write(formatChanges(execution, 'table', dryRun));
  else process.stdout.write(formatChanges(execution, output, dryRun));
  try {
    if (wait) await waitForEffect(store, changes, limit === undefined ? undefined : AbortSignal.timeout(limit));
  } finally {
    process.stdout.write(formatResults([...plans, ...(await results())], output));
  }
  return execution.database;
}

export async function exec(text: string | undefined, options: ExecOptions): Promise<void> {
  const { proxy, file = [], database, dryRun = false, wait, timeout, output } = options;
  checkDatabaseFlag(database);
  checkOneSource(text, file);
  if (proxy !== undefined)
    return (await import('./exec-proxy.ts')).execOnProxy(text, file, { proxy, database, output });
  const limit = timeout === undefined ? undefined : parseTimeout(timeout);
  const scripts = await scriptsOf(text, file);
  reportWarnings(scripts.flatMap(({ warnings }) => warnings));
  const statements = scripts.flatMap((script) => script.statements);
  const onlyReads = statements.every(({ statement }) => /^(Show|Export|Use)/.test(statement.type));
  const store = await openClientStore(options, { mayCreate: !dryRun && !onlyReads });
  if (onlyReads) await warnIfVacant(store);
  await runScript(store, statements, { database, dryRun, wait, limit, output });
}
