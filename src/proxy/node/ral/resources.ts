// The statements that read or edit resources.

import { type ErrorCode, messageOf, RalError, StalledError, WaitingError } from '../../../api/errors.ts';
import { isJob } from '../../../api/jobs.ts';
import { KINDS, type RalKind, type Secret } from '../../../api/kinds.ts';
import { engineOf, type StorageUnit } from '../../../api/storage-unit.ts';
import { probe } from '../../../database/inspect.ts';
import { Catalog, keyOf } from '../../../ral/catalog.ts';
import { type ExecuteOptions, executeScript } from '../../../ral/execute.ts';
import type { ParsedStatement } from '../../../ral/parse.ts';
import type { Change } from '../../../ral/script.ts';
import { isQuery, showStatement } from '../../../ral/show/index.ts';
import type { ResultSet } from '../../../ral/show/result.ts';
import type { Statement } from '../../../ral/statement.ts';
import { unlessAborted } from '../../../runtime/signals.ts';
import { resolveEndpoint } from '../../../store/endpoints.ts';
import { failedWith } from '../../../store/store.ts';
import { SqlError } from '../../errors.ts';
import { checkTransactionType } from '../../transactions/coordinators.ts';
import { awaitAcceptance, awaitNodes, awaitOperator, isPublished } from './effect.ts';
import { ConfinedFiles } from './files.ts';
import type { Run } from './host.ts';
import { Journal } from './journal.ts';

const NAMES_UNITS: readonly Statement['type'][] = ['RegisterUnits', 'AlterUnits', 'RegisterSources', 'ImportDatabase'];

/** The job statements that return once they are done. The others return once they are accepted. */
const DONE_WHEN_READY: readonly Statement['type'][] = [
  'CommitJob',
  'RollbackJob',
  'ApplyJob',
  'SetSourceWriting',
  'DropOldTables',
];

function optionsFor({ database, host, caller }: Run): ExecuteOptions {
  return { database, protocol: caller.engine, files: new ConfinedFiles(host.filesDirectory) };
}

async function secretAfter({ host }: Run, changes: Change[], name: string): Promise<Secret | undefined> {
  const planned = changes
    .map(({ resource }) => resource)
    .find((each) => each.kind === 'Secret' && each.metadata.name === name);
  if (planned?.kind !== 'Secret') return host.store.get('Secret', name);
  const encoded = Object.entries(planned.stringData ?? {}).map(([key, value]) => [
    key,
    Buffer.from(value).toString('base64'),
  ]);
  return { ...planned, data: { ...planned.data, ...Object.fromEntries(encoded) } };
}

async function logIn(run: Run, { spec: { name, connection } }: StorageUnit, changes: Change[]): Promise<void> {
  const secrets = new Map<string, Secret | undefined>();
  for (const reference of [connection.passwordSecretRef, connection.tls?.caSecretRef]) {
    if (reference) secrets.set(reference.name, await secretAfter(run, changes, reference.name));
  }
  try {
    const endpoint = resolveEndpoint({ get: (_, secret) => secrets.get(secret) }, name, connection);
    await unlessAborted(probe(endpoint), run.caller.signal);
  } catch (error) {
    if (run.caller.signal.aborted) throw new SqlError('57014', 'The statement was cancelled. Nothing was changed.');
    // A server of the other engine only seems to time out, or to fail at TLS.
    const hasRemedy = error instanceof StalledError || error instanceof WaitingError;
    const remedy = hasRemedy ? '' : ` Check that a ${engineOf(connection)} server listens there.`;
    throw new RalError('InvalidStorageUnit', `${messageOf(error)}${remedy} Nothing was changed.`);
  }
}

/** The operator tries a unit too, but this node may have no way to where the operator has one. */
async function tryUnits(run: Run, parsed: ParsedStatement): Promise<void> {
  const { changes } = await executeScript(run.host.store, [parsed], { ...optionsFor(run), dryRun: true });
  const units = changes.flatMap(({ resource }) => (resource.kind === 'StorageUnit' ? [resource] : []));
  for (const unit of units) await logIn(run, unit, changes);
}

function rejection(error: StalledError, changes: Change[], outcome: string): RalError {
  const unitsOnly = changes.every(({ resource }) => resource.kind === 'StorageUnit');
  const refused: ErrorCode = unitsOnly ? 'InvalidStorageUnit' : 'InvalidRule';
  return new RalError(error.reason === 'TimedOut' ? 'WrongState' : refused, `${error.message} ${outcome}`);
}

/** A rejected edit that stayed in the store would take effect unasked, once its obstacle is gone. */
async function publishOrUndo(run: Run, changes: Change[], journal: Journal): Promise<void> {
  try {
    await awaitOperator(run, changes, run.host.patience.operatorMs);
  } catch (error) {
    if (!(error instanceof StalledError)) throw error;
    const outcome = await journal.undo().then(
      () => 'The statement was taken back.',
      (failure) => `The edit is still stored, as taking it back failed: ${messageOf(failure)}`,
    );
    throw rejection(error, changes, outcome);
  }
}

async function settle(run: Run, statement: Statement, changes: Change[], journal: Journal): Promise<void> {
  if (DONE_WHEN_READY.includes(statement.type)) await awaitOperator(run, changes);
  else if ('job' in statement || changes.some(({ action, resource }) => action !== 'delete' && isJob(resource))) {
    for (const change of changes) if (change.action !== 'delete') await awaitAcceptance(run, change);
    return;
  } else await publishOrUndo(run, changes.filter(isPublished), journal);
  await awaitNodes(run, changes);
}

function showFromCache(run: Run, statement: Statement): ResultSet | undefined {
  const { cache } = run.host.configuration;
  const catalog = Catalog.of((Object.keys(KINDS) as RalKind[]).flatMap((kind) => cache.list(kind)));
  return showStatement(statement, { catalog, database: run.database, now: new Date() });
}

function checkNotDisablingSelf({ host }: Run, statement: Statement): void {
  if (statement.type !== 'SetComputeNodeEnabled' || statement.enabled || statement.instance !== host.instance) return;
  throw new RalError('Unsupported', `${host.instance} is the node that you are connected to. Disable it from another.`);
}

export async function runOnResources(run: Run, parsed: ParsedStatement): Promise<ResultSet | undefined> {
  const { statement, title } = parsed;
  const { host, caller } = run;
  // Applications must not be able to load the store.
  if (!caller.user.administrator) return showFromCache(run, statement);
  checkNotDisablingSelf(run, statement);
  if (NAMES_UNITS.includes(statement.type)) await tryUnits(run, parsed);
  const { links, view } = host.configuration;
  if (statement.type === 'AlterTransactionRule')
    await checkTransactionType(links, statement.defaultType, view.databases.values());
  const journal = new Journal(host.store);
  try {
    const { changes, warnings, results } = await executeScript(journal.store, [parsed], optionsFor(run));
    for (const { message } of warnings) caller.warn(message);
    const written = changes.filter(({ action }) => action !== 'keep').map(({ resource }) => keyOf(resource));
    // Only the keywords, as the text may hold a password.
    if (written.length > 0) host.log.info(`${title} was run.`, { user: caller.user.name, resources: written });
    if (changes.length > 0) await settle(run, statement, changes, journal);
    return (await results())[0];
  } catch (error) {
    if (!failedWith(error, 'Unavailable') || !isQuery(statement)) throw error;
    caller.warn('The store does not answer. These rows are what this node heard last.');
    return showFromCache(run, statement);
  }
}
