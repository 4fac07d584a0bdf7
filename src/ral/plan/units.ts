import { RalError } from '../../api/errors.ts';
import { tablesOfJob, unitsOfJob } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import { type Engine, engineOf, mixedEngines, type StorageUnit } from '../../api/storage-unit.ts';
import { needingUnit, UNTIL_RESOLVED } from '../../api/unresolved-transaction.ts';
import {
  databaseOf,
  findDatabase,
  findGroup,
  findUnit,
  groupWith,
  rulesOf,
  unfinishedJobs,
  unitsOf,
  usesAny,
} from '../lookup.ts';
import type { StatementOf, UnitDefinition } from '../statement.ts';
import { DEFAULT_PORTS, loginOf } from './connection.ts';
import { type Draft, refuseRepeats } from './draft.ts';
import { releasePassword, storePassword } from './password.ts';

export function unknownUnit(database: string, name: string): RalError {
  const remedy = 'Check the name, or run REGISTER STORAGE UNIT.';
  return new RalError('UnknownStorageUnit', `The database ${database} has no storage unit ${name}. ${remedy}`);
}

export function unknownSource(name: string): RalError {
  const remedy = 'Check the name, or run REGISTER MIGRATION SOURCE STORAGE UNIT.';
  return new RalError('UnknownMigrationSource', `There is no migration source ${name}. ${remedy}`);
}

type Access = Pick<StorageUnit['spec'], 'connection' | 'pool'>;

/** HOST, PORT and DB name no engine. A migration source belongs to no database, but is likely meant for the current one. */
function likelyEngine(draft: Draft, database: string | undefined, port: number): Engine {
  const engineIn = (name: string | undefined): Engine | undefined => {
    const [unit] = name === undefined ? [] : unitsOf(draft.catalog, name);
    return unit && engineOf(unit.spec.connection);
  };
  const byPort = (['PostgreSQL', 'MySQL'] as const).find((engine) => DEFAULT_PORTS[engine] === port);
  return engineIn(database) ?? byPort ?? engineIn(draft.database) ?? draft.protocol ?? 'PostgreSQL';
}

function accessFor(
  draft: Draft,
  database: string | undefined,
  unitResourceName: string,
  definition: UnitDefinition,
): Access {
  const { connection, pool, password, ignored } = loginOf(definition, {
    isPooled: database !== undefined,
    engineAt: (port) => likelyEngine(draft, database, port),
  });
  const other = unitsOf(draft.catalog, database).find(({ spec }) => spec.name !== definition.name)?.spec;
  if (database !== undefined && other && engineOf(other.connection) !== engineOf(connection)) {
    throw new RalError('InvalidStorageUnit', mixedEngines(database, definition.name, other));
  }
  if (ignored.length > 0) {
    draft.warn(`Storage unit ${definition.name}: these settings do nothing here: ${ignored.join(', ')}.`);
  }
  if (password) {
    connection.passwordSecretRef =
      typeof password === 'string' ? storePassword(draft, unitResourceName, password) : password;
  }
  return { connection, ...(pool && { pool }) };
}

function createUnit(draft: Draft, database: string | undefined, definition: UnitDefinition): void {
  const { name } = definition;
  const wishedName = database === undefined ? resourceName(name) : resourceName(database, name);
  const access = accessFor(draft, database, draft.freeName('StorageUnit', wishedName), definition);
  const place = database === undefined ? { role: 'MigrationSource' as const } : { database };
  draft.create('StorageUnit', wishedName, { ...place, name, ...access });
}

function alterUnit(draft: Draft, unit: StorageUnit, definition: UnitDefinition): void {
  const access = accessFor(draft, unit.spec.database, unit.metadata.name, definition);
  const { connection } = access;
  const formerTls = unit.spec.connection.tls;
  // RAL has no words for a certificate authority, so leaving it out is no wish to drop it.
  if (connection.tls && formerTls?.caSecretRef) connection.tls.caSecretRef = formerTls.caSecretRef;
  if ((connection.tls?.mode ?? 'prefer') === 'prefer' && formerTls && formerTls.mode !== 'prefer') {
    draft.warn(
      `Storage unit ${definition.name} goes from sslmode ${formerTls.mode} to prefer. Set sslmode to keep it.`,
    );
  }
  const { pool: _, ...spec } = unit.spec;
  draft.put({ ...unit, spec: { ...spec, ...access } });
  releasePassword(draft, unit);
}

function notePrivileges(draft: Draft, privileges: string[] = []): void {
  if (privileges.some((privilege) => privilege !== 'NONE')) {
    draft.warn('CHECK_PRIVILEGES does nothing here. A job checks the privileges that it needs when it starts.');
  }
}

export function registerUnits(draft: Draft, statement: StatementOf<'RegisterUnits'>): void {
  const database = databaseOf(draft);
  refuseRepeats(statement.units, 'name', 'storage unit', 'DuplicateStorageUnit');
  notePrivileges(draft, statement.checkPrivileges);
  for (const definition of statement.units) {
    const { name } = definition;
    const existing = findUnit(draft.catalog, database, name);
    if (existing && !statement.ifNotExists) {
      const remedy = 'Use ALTER STORAGE UNIT, or add IF NOT EXISTS.';
      throw new RalError('DuplicateStorageUnit', `The database ${database} has a storage unit ${name}. ${remedy}`);
    }
    if (!existing && findGroup(draft.catalog, database, name)) {
      throw new RalError('DuplicateStorageUnit', `A read/write splitting group has the name ${name}. Choose another.`);
    }
    if (existing) draft.put(existing);
    else createUnit(draft, database, definition);
  }
}

export function alterUnits(draft: Draft, statement: StatementOf<'AlterUnits'>): void {
  const database = databaseOf(draft);
  refuseRepeats(statement.units, 'name', 'storage unit', 'DuplicateStorageUnit');
  notePrivileges(draft, statement.checkPrivileges);
  for (const definition of statement.units) {
    const unit = findUnit(draft.catalog, database, definition.name);
    if (!unit) throw draft.cannotEdit(`the storage unit ${definition.name}`, unknownUnit(database, definition.name));
    alterUnit(draft, unit, definition);
  }
}

export function deleteUnit(draft: Draft, unit: StorageUnit): void {
  draft.delete(unit);
  releasePassword(draft, unit);
}

const inUse = (name: string, user: string): RalError =>
  new RalError('StorageUnitInUse', `The storage unit ${name} is in use by ${user}`);

function refuseIfUsed(draft: Draft, database: string, name: string, ignored: string[]): void {
  const [branch] = needingUnit(name, findDatabase(draft.catalog, database)?.status?.unresolvedTransactions);
  if (branch) throw inUse(name, `the transaction ${branch.id}. ${UNTIL_RESOLVED}`);
  const group = groupWith(draft.catalog, database, name);
  if (group) throw inUse(name, `the group ${group.spec.name}. Alter or drop its rule first.`);
  const rules = rulesOf(draft.catalog, database).filter((rule) => usesAny(rule, [name]));
  const sharded = rules.find(({ spec }) => !spec.broadcast);
  if (sharded) throw inUse(name, `the table ${sharded.spec.table}. Alter or drop its rule first.`);
  const job = unfinishedJobs(draft.catalog).find(
    (each) =>
      each.spec.database === database &&
      (unitsOfJob(each).includes(name) || rules.some(({ spec }) => tablesOfJob(each).includes(spec.table))),
  );
  if (job) throw inUse(name, `the job ${job.metadata.name}. Commit it or roll it back, and let it finish.`);
  if (rules[0] && !ignored.includes('Broadcast')) {
    throw inUse(name, `the broadcast table ${rules[0].spec.table}. Add IGNORE BROADCAST TABLES to give up that copy.`);
  }
  const single = draft.catalog
    .list('Topology', ({ spec }) => spec.database === database)
    .flatMap(({ spec }) => spec.tables)
    .find(({ type, nodes }) => type === 'Single' && nodes[0]?.unit === name);
  if (single && !ignored.includes('Single')) {
    throw inUse(name, `the single table ${single.name}. Add IGNORE SINGLE TABLES to put it out of reach.`);
  }
}

export function unregisterUnits(draft: Draft, { names, ifExists, ignore = [] }: StatementOf<'UnregisterUnits'>): void {
  const database = databaseOf(draft);
  for (const name of new Set(names)) {
    const unit = findUnit(draft.catalog, database, name);
    if (unit) {
      refuseIfUsed(draft, database, name, ignore);
      deleteUnit(draft, unit);
    } else draft.skipAbsent(`the storage unit ${name}`, ifExists, unknownUnit(database, name));
  }
}

export function registerSources(draft: Draft, { units }: StatementOf<'RegisterSources'>): void {
  for (const definition of units) {
    const { name } = definition;
    if (findUnit(draft.catalog, undefined, name)) {
      const remedy = 'Choose another name, or unregister it first.';
      throw new RalError('DuplicateMigrationSource', `The migration source ${name} exists. ${remedy}`);
    }
    createUnit(draft, undefined, definition);
  }
}

export function unregisterSources(draft: Draft, { names }: StatementOf<'UnregisterSources'>): void {
  for (const name of new Set(names)) {
    const source = findUnit(draft.catalog, undefined, name);
    const job = unfinishedJobs(draft.catalog).find(
      (each) => each.kind === 'MigrationJob' && each.spec.source.storageUnit === name,
    );
    if (!source) draft.skipAbsent(`the migration source ${name}`, false, unknownSource(name));
    else if (job) throw inUse(name, `the job ${job.metadata.name}. Commit it or roll it back, and let it finish.`);
    else deleteUnit(draft, source);
  }
}
