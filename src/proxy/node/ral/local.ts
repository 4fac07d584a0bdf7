// The statements that need a connection or this node, and edit no resource.

import { labelsOf } from '../../../api/compute-node-label.ts';
import { RalError } from '../../../api/errors.ts';
import { readVariable, VARIABLES, variableName } from '../../../api/variables.ts';
import { unknownDatabase } from '../../../ral/lookup.ts';
import type { Cell, ResultSet } from '../../../ral/show/result.ts';
import type { Statement, StatementOf, TransactionType } from '../../../ral/statement.ts';
import { decryptedColumns, selectDecrypted } from '../../encryption/decrypt.ts';
import { checkTransactionType } from '../../transactions/coordinators.ts';
import type { ServedDatabase } from '../databases.ts';
import { isConnectionVariable } from './access.ts';
import { awaitTopology } from './effect.ts';
import { hintsAfter, shardingHintRows } from './hints.ts';
import type { Run } from './host.ts';

export interface LocalStatement {
  columns?: string[];
  run(run: Run): Cell[][] | undefined | Promise<Cell[][] | undefined>;
}

const NODE_INFO = ['instance_id', 'host', 'port', 'status', 'mode_type', 'worker_id', 'labels', 'version'];
const SHARDING_HINTS = ['table_name', 'database_sharding_values', 'table_sharding_values', 'sharding_type'];

function databaseName(run: Run, name = run.database): string {
  if (name !== undefined) return name;
  throw new RalError('NoDatabaseSelected', 'No database is selected. Choose one, with USE in mysql or \\c in psql.');
}

function served(run: Run, named?: string): ServedDatabase {
  const name = databaseName(run, named);
  const database = run.host.configuration.databases.served.get(name);
  if (!database) throw unknownDatabase(name);
  return database;
}

async function preview(run: Run, sql: string): Promise<Cell[][]> {
  if (databaseName(run) !== run.caller.database) {
    throw new RalError('Unsupported', `PREVIEW works in the database of its connection. Connect to ${run.database}.`);
  }
  return (await run.caller.preview(sql)).map((route) => [route.source, route.sql]);
}

async function tableMetadata(run: Run, statement: StatementOf<'ShowTableMetadata'>): Promise<Cell[][]> {
  const database = served(run, statement.database).live.name;
  const rows: Cell[][] = [];
  for (const table of new Set(statement.tables)) {
    for (const { type, name } of await run.caller.tableMetadata(database, table))
      rows.push([database, table, type, name]);
  }
  return rows;
}

/** The catalog is read on demand, so every form drops all that is cached of the database. */
async function refresh(run: Run, database: string, unit?: string): Promise<undefined> {
  const { units, live } = served(run, database);
  if (unit !== undefined && !units.has(unit) && !live.sources.has(unit)) {
    throw new RalError('UnknownStorageUnit', `The database ${database} has no storage unit ${unit}. Check the name.`);
  }
  if (await run.host.schemaVersions.announce(database)) return;
  run.caller.warn('The store does not answer. This node is refreshed, and the others will be when it is back.');
}

async function refreshDatabases(run: Run, named = run.database): Promise<undefined> {
  for (const database of named === undefined ? [...run.host.configuration.view.databases.keys()] : [named]) {
    await awaitTopology(run, database);
    await refresh(run, database);
  }
}

function nodeInfo({ host }: Run): Cell[][] {
  const node = host.registration.self;
  const { host: address, port, mysqlPort, mode, version } = node.status ?? {};
  const labels = labelsOf(node, host.configuration.cache.list('ComputeNodeLabel'));
  const state = node.spec.disabled ? 'CIRCUIT_BREAK' : 'OK';
  const cells = [
    host.instance,
    address,
    port ?? mysqlPort,
    state,
    mode,
    host.registration.worker.certain,
    labels.join(','),
    version,
  ];
  return [cells.map((cell) => String(cell ?? ''))];
}

function nodeMode({ host: { registration, repository } }: Run): Cell[][] {
  return [[registration.self.status?.mode ?? '', repository.name, JSON.stringify(repository.properties)]];
}

function connectionVariable({ caller }: Run, name: string): string | undefined {
  if (name === 'cached_connections') return String(caller.heldConnections);
  return name === 'transaction_type' ? caller.transactionType : undefined;
}

async function setConnectionVariable(
  { caller, host }: Run,
  { name, value }: StatementOf<'SetVariable'>,
): Promise<undefined> {
  // This refuses the read-only ones.
  if (variableName(name) !== 'transaction_type') readVariable(variableName(name), value);
  const { read, expects } = VARIABLES.transaction_type;
  const type = read(value);
  if (!type)
    throw new RalError('UnknownVariable', `The variable transaction_type cannot take this value. Give ${expects}.`);
  const { links, view } = host.configuration;
  const own = [...view.databases.values()].filter((database) => database.name === caller.database);
  await checkTransactionType(links, type as TransactionType, own);
  caller.transactionType = type as TransactionType;
}

function variableStatement(statement: StatementOf<'SetVariable' | 'ShowVariable'>): LocalStatement | undefined {
  if (!isConnectionVariable(statement)) return undefined;
  if (statement.type === 'SetVariable') return { run: (run) => setConnectionVariable(run, statement) };
  const name = variableName(statement.name);
  return { columns: ['variable_name', 'variable_value'], run: (run) => [[name, connectionVariable(run, name) ?? '']] };
}

function hintStatus({ hint }: StatementOf<'ShowHintStatus'>): LocalStatement {
  return hint === 'Sharding'
    ? { columns: SHARDING_HINTS, run: (run) => shardingHintRows(run.caller.hints, served(run).live) }
    : { columns: ['source'], run: ({ caller }) => [[caller.hints.writeOnly ? 'write' : 'auto']] };
}

/** Adds what no resource knows: the connection's variables, and the first administrator. */
export function amended(run: Run, statement: Statement, result: ResultSet | undefined): ResultSet | undefined {
  if (!result) return undefined;
  if (statement.type === 'ShowVariables') {
    const rows = result.rows.map(([name = null, value = null]) => [name, connectionVariable(run, name ?? '') ?? value]);
    return { ...result, rows };
  }
  if (statement.type !== 'ShowGlobalRule' || statement.rule !== 'Authority') return result;
  const known = [...run.host.configuration.view.users.keys()].map((name) => `${name}@%`);
  const withAll = (listed: Cell | undefined): string =>
    [...new Set([...(listed ? listed.split('; ') : []), ...known])].join('; ');
  return { ...result, rows: result.rows.map(([listed, ...rest]) => [withAll(listed), ...rest]) };
}

export function localStatement(statement: Statement): LocalStatement | undefined {
  switch (statement.type) {
    case 'SetReadwriteHint':
    case 'SetShardingHint':
    case 'AddShardingHint':
    case 'ClearHint':
      return {
        run: ({ caller }): undefined => {
          caller.hints = hintsAfter(caller.hints, statement);
        },
      };
    case 'ShowHintStatus':
      return hintStatus(statement);
    case 'Use':
      return {
        run: (run): undefined => {
          run.database = served(run, statement.name).live.name;
          run.caller.use?.(run.database);
        },
      };
    case 'Preview':
      return { columns: ['data_source_name', 'actual_sql'], run: (run) => preview(run, statement.sql) };
    case 'SelectDecrypted':
      return {
        columns: decryptedColumns(statement),
        run: (run) => selectDecrypted(served(run).live, statement, (message) => run.caller.warn(message)),
      };
    case 'ShowTableMetadata':
      return { columns: ['schema_name', 'table_name', 'type', 'name'], run: (run) => tableMetadata(run, statement) };
    case 'RefreshTableMetadata':
      return { run: (run) => refresh(run, databaseName(run), statement.unit) };
    case 'RefreshDatabaseMetadata':
      return { run: (run) => refreshDatabases(run, statement.database) };
    case 'ShowComputeNode':
      return statement.topic === 'Info'
        ? { columns: NODE_INFO, run: nodeInfo }
        : { columns: ['type', 'repository', 'props'], run: nodeMode };
    case 'SetVariable':
    case 'ShowVariable':
      return variableStatement(statement);
    default:
      return undefined;
  }
}
