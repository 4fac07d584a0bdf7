// Resources are found by what their specs say, since people may give them any metadata.name.

import { type ConsistencyCheck, checksOf } from '../api/consistency-check.ts';
import { dataSourcesOf } from '../api/data-sources.ts';
import type { EncryptRule } from '../api/encrypt-rule.ts';
import { RalError } from '../api/errors.ts';
import type { JobWord } from '../api/job.ts';
import { answersTo, isFinished, JOB_KINDS, type Job, jobsIn, tablesOfJob, wordOf } from '../api/jobs.ts';
import type { Resource, Secret } from '../api/kinds.ts';
import type { LogicalDatabase } from '../api/logical-database.ts';
import { byAge } from '../api/names.ts';
import { type ReadwriteSplittingRule, resolveGroup } from '../api/readwrite-splitting-rule.ts';
import type { SecretKeyRef } from '../api/schema.ts';
import type { ShardingRule } from '../api/sharding-rule.ts';
import type { Engine, StorageUnit } from '../api/storage-unit.ts';
import type { TableLayout } from '../api/topology.ts';
import { resolveLayout } from '../rules/layout.ts';
import type { Catalog } from './catalog.ts';

export interface Scope {
  catalog: Catalog;
  /** The current logical database. */
  database?: string | undefined;
  /** What the client speaks, on a connection to a proxy. */
  protocol?: Engine | undefined;
  /** What the catalog lacks may still be in the cluster. */
  offline?: boolean | undefined;
  /** Whether a literal password is an error. */
  refusesPasswords?: boolean | undefined;
  /** The text of each file that an IMPORT names, by path. */
  imports?: ReadonlyMap<string, string> | undefined;
}

export function sortedBy<T>(items: readonly T[], key: (item: T) => string): T[] {
  return items.toSorted((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
}

export function findDatabase(catalog: Catalog, name: string): LogicalDatabase | undefined {
  return catalog.list('LogicalDatabase', ({ spec }) => spec.name === name)[0];
}

/** Statements come from scripts, commands and connections, so this names the way for each. */
export const CHOOSE_DATABASE = 'Put USE db first, connect to it (\\c db in psql), or pass --database to ral.';

export function unknownDatabase(name: string): RalError {
  return new RalError('UnknownDatabase', `There is no database ${name}. Check the name, or run CREATE DATABASE.`);
}

/** The database that a statement names, or else the current one. */
export function databaseOf({ catalog, database, offline }: Scope, named = database): string {
  if (named === undefined) {
    throw new RalError('NoDatabaseSelected', `No database is selected. ${CHOOSE_DATABASE}`);
  }
  if (!offline && !findDatabase(catalog, named)) throw unknownDatabase(named);
  return named;
}

/** Migration sources belong to no database. */
export function unitsOf(catalog: Catalog, database: string | undefined): StorageUnit[] {
  const units = catalog.list('StorageUnit', ({ spec }) => spec.database === database);
  return sortedBy(units, ({ spec }) => spec.name);
}

export function findUnit(catalog: Catalog, database: string | undefined, name: string): StorageUnit | undefined {
  return catalog.list('StorageUnit', ({ spec }) => spec.name === name && spec.database === database)[0];
}

export function rulesOf(catalog: Catalog, database: string): ShardingRule[] {
  const rules = catalog.list('ShardingRule', ({ spec }) => spec.database === database);
  return sortedBy(rules, ({ spec }) => spec.table);
}

export function findRule(catalog: Catalog, database: string, table: string): ShardingRule | undefined {
  return catalog.list('ShardingRule', ({ spec }) => spec.table === table && spec.database === database)[0];
}

export function encryptRulesOf(catalog: Catalog, database: string): EncryptRule[] {
  const rules = catalog.list('EncryptRule', ({ spec }) => spec.database === database);
  return sortedBy(rules, ({ spec }) => spec.table);
}

export function findEncryptRule(catalog: Catalog, database: string, table: string): EncryptRule | undefined {
  return encryptRulesOf(catalog, database).find(({ spec }) => spec.table === table);
}

/** If the catalog has the Secret. */
export function secretValue(catalog: Catalog, { name, key }: SecretKeyRef): string | undefined {
  return valueIn(catalog.named('Secret', name), key);
}

export function valueIn(secret: Secret | undefined, key: string): string | undefined {
  const [plain, encoded] = [secret?.stringData?.[key], secret?.data?.[key]];
  if (typeof plain === 'string') return plain;
  return typeof encoded === 'string' ? Buffer.from(encoded, 'base64').toString() : undefined;
}

export function groupsOf(catalog: Catalog, database: string): ReadwriteSplittingRule[] {
  const groups = catalog.list('ReadwriteSplittingRule', ({ spec }) => spec.database === database);
  return sortedBy(groups, ({ spec }) => spec.name);
}

export function findGroup(catalog: Catalog, database: string, name: string): ReadwriteSplittingRule | undefined {
  return groupsOf(catalog, database).find(({ spec }) => spec.name === name);
}

/** The group that a unit writes or reads for. */
export function groupWith(catalog: Catalog, database: string, unit: string): ReadwriteSplittingRule | undefined {
  return groupsOf(catalog, database).find(({ spec }) => spec.writeUnit === unit || spec.readUnits.includes(unit));
}

/** The group or unit that takes a table without a rule. */
export function firstSourceOf(catalog: Catalog, database: string): string | undefined {
  const [topology] = catalog.list('Topology', ({ spec }) => spec.database === database);
  const [first] = dataSourcesOf({
    storageUnits: unitsOf(catalog, database).map(({ spec }) => spec),
    readwriteGroups: groupsOf(catalog, database).map(({ spec }) => resolveGroup(spec)),
    firstUnit: topology?.spec.firstUnit,
  });
  return first?.name;
}

/** A rule that does not resolve places no rows, so it has no layout. */
function layoutOf({ spec }: ShardingRule, allUnits: string[]): TableLayout | undefined {
  try {
    return resolveLayout(spec, allUnits);
  } catch (error) {
    if (error instanceof RalError) return undefined;
    throw error;
  }
}

/** Those of broadcast tables have no nodes. */
export function layoutsOf(catalog: Catalog, database: string): TableLayout[] {
  return rulesOf(catalog, database).flatMap((rule) => layoutOf(rule, []) ?? []);
}

/** Whether the table has rows under any of these names. A broadcast table has them under every name. */
export function usesAny(rule: ShardingRule, names: string[]): boolean {
  const resharded = rule.status?.layout?.generation ? rule.status.layout : undefined;
  return [layoutOf(rule, names), resharded].some((layout) => layout?.nodes.some(({ unit }) => names.includes(unit)));
}

/** With those that are being deleted, which still need their units to clean up. */
export function unfinishedJobs(catalog: Catalog): Job[] {
  return JOB_KINDS.flatMap((kind): readonly Job[] => catalog.all(kind)).filter((job) => !isFinished(job));
}

/** The unfinished jobs that work on a table. */
export function jobsOn(catalog: Catalog, database: string, table: string): Job[] {
  return unfinishedJobs(catalog).filter((job) => job.spec.database === database && tablesOfJob(job).includes(table));
}

/** As in SHOW MIGRATION LIST. */
export const keywordOf = (job: Job): string => wordOf(job).toUpperCase();

/** A running job and finished records may share an id. The running one counts, then the newest. */
export function findJob(catalog: Catalog, idOrName: string, word?: JobWord): Job | undefined {
  const jobs = jobsIn(catalog)
    .filter((job) => answersTo(job, idOrName) && (word ?? wordOf(job)) === wordOf(job))
    .sort(byAge);
  const unfinished = jobs.filter((job) => !isFinished(job));
  const isOpen = ({ spec }: Job): boolean => spec.goal !== 'Committed' && spec.goal !== 'RolledBack';
  return unfinished.find(isOpen) ?? unfinished[0] ?? jobs.at(-1);
}

export function unknownJob(idOrName: string, word?: JobWord): RalError {
  const remedy = word ? `SHOW ${word.toUpperCase()} LIST gives the ids.` : 'ral watch alone shows those that run.';
  return new RalError('UnknownJob', `There is no job ${idOrName}. ${remedy}`);
}

/** Oldest first. */
export function checksFor(catalog: Catalog, job: Job): ConsistencyCheck[] {
  return checksOf(job, catalog.list('ConsistencyCheck'));
}

export function unknownCheck(job: Job): RalError {
  return new RalError('UnknownCheck', `The job ${job.metadata.name} has no check. Run CHECK ${keywordOf(job)} first.`);
}

/** Whether it is a ReshardingJob, or a check of one. */
export function isOfResharding(resource: Resource, catalog: Catalog): boolean {
  if (resource.kind !== 'ConsistencyCheck') return resource.kind === 'ReshardingJob';
  return findJob(catalog, resource.spec.job)?.kind === 'ReshardingJob';
}
