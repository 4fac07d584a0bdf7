import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { messageOf, RalError } from '../api/errors.ts';
import { KINDS, type RalKind, type Resource } from '../api/kinds.ts';
import { failedWith, type Store, StoreError } from '../store/store.ts';
import { Catalog, keyOf } from './catalog.ts';
import { planExport, secretsToExport } from './export.ts';
import { type Files, readImports } from './files.ts';
import type { Scope } from './lookup.ts';
import type { ParsedStatement } from './parse.ts';
import { generatedSecretName } from './plan/password.ts';
import { type Change, planScript, type Query, type ScriptPlan } from './script.ts';
import { showStatement } from './show/index.ts';
import type { ResultSet } from './show/result.ts';
import { atPosition, type Warning } from './source.ts';
import { waitForEffect } from './wait.ts';

const MAX_ATTEMPTS = 30;
const MAX_RETRY_PAUSE_MILLISECONDS = 50;
const DELETION_TIMEOUT_MILLISECONDS = 60_000;

export interface ExecuteOptions {
  database?: string | undefined;
  protocol?: Scope['protocol'];
  dryRun?: boolean | undefined;
  /** Without it, IMPORT and EXPORT TO FILE are refused. */
  files?: Files | undefined;
}

export interface Execution {
  /** With the resources as the store returned them. They may hold Secrets. */
  changes: Change[];
  /** A resource as it was before the script. */
  original(resource: Resource): Resource | undefined;
  /** The current database after the script. */
  database: string | undefined;
  warnings: Warning[];
  queryCount: number;
  /** The rows of each SHOW. One that follows the last change reads the store anew, so call this after any wait. */
  results(): Promise<ResultSet[]>;
}

export async function readResources(store: Store): Promise<Resource[]> {
  const kinds = Object.keys(KINDS) as RalKind[];
  return (await Promise.all(kinds.map((kind) => store.list(kind)))).flat();
}

/** Most scripts need no Secret, and most people may not read any. */
function secretsConcerned({ changes, queries, catalog }: ScriptPlan): string[] {
  const units = changes.flatMap(({ resource }) => [resource, catalog.original(resource)]);
  const generated = units.flatMap((unit) => (unit?.kind === 'StorageUnit' && generatedSecretName(unit)) || []);
  const written = changes.flatMap(({ resource }) => (resource.kind === 'Secret' ? resource.metadata.name : []));
  return [...new Set([...generated, ...written, ...queries.flatMap(secretsToExport)])];
}

function answer({ statement, position, scope }: Query, catalog = scope.catalog): ResultSet {
  return atPosition(position, () => showStatement(statement, { ...scope, catalog, now: new Date() }) as ResultSet);
}

const stepOf = ({ action, resource }: Change): string => `${action} ${keyOf(resource)}`;
const specOf = ({ resource }: Change): unknown => ('spec' in resource ? resource.spec : undefined);

type Start = Pick<Scope, 'database' | 'protocol' | 'imports'>;

/** One run of a script. It remembers its writes, so that planning again never repeats one. */
class Run {
  readonly #store: Store;
  readonly #rehearsed = new Set<string>();
  readonly #written = new Map<string, { planned: Change; stored: Change }>();
  /** What each written resource was before this run; undefined if it did not exist. */
  readonly #before = new Map<string, Resource | undefined>();

  constructor(store: Store) {
    this.#store = store;
  }

  get written(): string[] {
    return [...this.#written.keys()];
  }

  /** Plans against the store as it would be without this run's own writes. */
  async plan(statements: ParsedStatement[], start: Start): Promise<ScriptPlan> {
    const planOn = (found: Resource[]): ScriptPlan => {
      const untouched = found.filter((resource) => !this.#before.has(keyOf(resource)));
      const restored = [...this.#before.values()].flatMap((resource) => resource ?? []);
      return planScript(statements, { catalog: Catalog.of([...untouched, ...restored]), ...start });
    };
    const resources = await readResources(this.#store);
    const first = planOn(resources);
    const found = await Promise.all(secretsConcerned(first).map((name) => this.#store.get('Secret', name)));
    const secrets = found.flatMap((secret) => secret ?? []);
    const plan = secrets.length > 0 ? planOn([...resources, ...secrets]) : first;
    this.#checkStillWanted(plan);
    return plan;
  }

  async rehearse({ changes }: ScriptPlan): Promise<void> {
    for (const change of changes) {
      if (this.#rehearsed.has(stepOf(change))) continue;
      await this.#write(change, true).catch((error: unknown) => {
        // A dry run deletes nothing, so the resource that this one replaces is still in the way.
        const replaces = this.#rehearsed.has(stepOf({ ...change, action: 'delete' }));
        if (!replaces || !failedWith(error, 'AlreadyExists')) throw error;
      });
      this.#rehearsed.add(stepOf(change));
    }
  }

  async apply({ changes, catalog }: ScriptPlan): Promise<Change[]> {
    const steps = new Set(changes.map(stepOf));
    for (const change of changes) {
      const { action, resource } = change;
      if (action === 'keep' || this.#written.has(stepOf(change))) continue;
      const stored = { action, resource: await this.#write(change, false) };
      this.#written.set(stepOf(change), { planned: change, stored });
      this.#before.set(keyOf(resource), catalog.original(resource));
      if (action === 'delete' && steps.has(stepOf({ action: 'create', resource }))) {
        await waitForEffect(this.#store, [change], AbortSignal.timeout(DELETION_TIMEOUT_MILLISECONDS));
      }
    }
    return changes.map((change) => this.#written.get(stepOf(change))?.stored ?? change);
  }

  #checkStillWanted({ changes }: ScriptPlan): void {
    const wanted = new Map(changes.map((change) => [stepOf(change), change]));
    for (const [step, { planned }] of this.#written) {
      const change = wanted.get(step);
      if (!change || !isDeepStrictEqual(specOf(change), specOf(planned))) {
        throw new RalError('WrongState', 'Someone else changed the same resources while the script ran.');
      }
    }
  }

  async #write({ action, resource }: Change, dryRun: boolean): Promise<Resource> {
    if (action === 'keep') return resource;
    if (action !== 'delete') return this.#store[action](resource, { dryRun });
    const { name, uid } = resource.metadata;
    const current = await this.#store.get(resource.kind, name);
    if (current && current.metadata.uid !== uid) throw new StoreError('Conflict', `${keyOf(resource)} was replaced.`);
    await this.#store.delete(resource.kind, name, { dryRun });
    return resource;
  }
}

async function attempt(
  store: Store,
  run: Run,
  statements: ParsedStatement[],
  options: ExecuteOptions & Start,
): Promise<Execution> {
  const plan = await run.plan(statements, {
    database: options.database,
    protocol: options.protocol,
    imports: options.imports,
  });
  const exports = plan.queries.map(planExport);
  const planned = plan.queries.map((query, index) => exports[index]?.result ?? answer(query));
  await run.rehearse(plan);
  // Before any change, so that a script which saves a database and then drops it stops if it cannot save.
  if (!options.dryRun) for (const each of exports) await each?.save(options.files);
  const changes = options.dryRun ? plan.changes : await run.apply(plan);
  const isTrailing = ({ scope }: Query): boolean => scope.catalog === plan.catalog;
  async function results(): Promise<ResultSet[]> {
    if (options.dryRun || changes.length === 0 || !plan.queries.some(isTrailing)) return planned;
    const current = Catalog.of(await readResources(store));
    return plan.queries.map(
      (query, index) => exports[index]?.result ?? answer(query, isTrailing(query) ? current : undefined),
    );
  }
  const warnings = [...plan.warnings, ...exports.flatMap((each) => each?.warnings ?? [])];
  const original = (resource: Resource): Resource | undefined => plan.catalog.original(resource);
  return { changes, original, database: plan.database, warnings, queryCount: planned.length, results };
}

/** Plans the whole script and has the store validate every write, and only then writes. */
export async function executeScript(
  store: Store,
  statements: ParsedStatement[],
  options: ExecuteOptions = {},
): Promise<Execution> {
  const run = new Run(store);
  const imports = await readImports(statements, options.files);
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt(store, run, statements, { ...options, imports });
    } catch (error) {
      if (attempts < MAX_ATTEMPTS && failedWith(error, 'Conflict', 'AlreadyExists', 'NotFound')) {
        await sleep(Math.random() * MAX_RETRY_PAUSE_MILLISECONDS);
        continue;
      }
      if (run.written.length === 0) throw error;
      const done = `The script was applied only in part (${run.written.join(', ')}). Run what is left of it again.`;
      throw new Error(`${messageOf(error)} ${done}`, { cause: error });
    }
  }
}
