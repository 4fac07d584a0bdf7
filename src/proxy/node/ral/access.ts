import { RalError } from '../../../api/errors.ts';
import { VARIABLES, variableName } from '../../../api/variables.ts';
import type { ParsedStatement } from '../../../ral/parse.ts';
import type { Statement } from '../../../ral/statement.ts';
import { SqlError } from '../../errors.ts';
import type { Caller } from '../node.ts';
import type { ProxySettings } from '../view.ts';

type Types = readonly Statement['type'][];

const HINTS: Types = ['SetReadwriteHint', 'SetShardingHint', 'AddShardingHint', 'ClearHint', 'ShowHintStatus'];

/** What shows one database and no secret. Whatever is not listed is for administrators. */
const OF_ONE_DATABASE: Types = [
  'Preview',
  'ShowTableMetadata',
  'ShowUnits',
  'ShowRulesUsingUnit',
  'ShowShardingRules',
  'ShowShardingNodes',
  'ShowReferenceRules',
  'ShowBroadcastRules',
  'ShowReadwriteRules',
  'ShowReadUnitStatus',
  'ShowEncryptRules',
];

/** The SHOWs that ShardingSphere refuses in a transaction. */
const SHOWN_OUTSIDE_TRANSACTIONS: Types = [
  'ShowHintStatus',
  'ShowJobRule',
  'ShowJobs',
  'ShowJobStatus',
  'ShowCheckStatus',
  'ShowCheckAlgorithms',
  'ShowSources',
];

export function isConnectionVariable(statement: Statement): boolean {
  if (statement.type !== 'SetVariable' && statement.type !== 'ShowVariable') return false;
  return VARIABLES[variableName(statement.name)].scope === 'connection';
}

function checkRights({ statement, title }: ParsedStatement, { user }: Caller): void {
  const named = 'database' in statement ? statement.database : undefined;
  const database = statement.type === 'Use' ? statement.name : named;
  if (database !== undefined && !user.administrator && !user.mayUse(database)) {
    throw new SqlError('42501', `The user ${user.name} may not use the database ${database}. Ask an administrator.`);
  }
  const { type } = statement;
  const isOpenToAll = type === 'Use' || HINTS.includes(type) || OF_ONE_DATABASE.includes(type);
  if (user.administrator || isOpenToAll || isConnectionVariable(statement)) return;
  throw new SqlError('42501', `${title} is for administrators, and the user ${user.name} is none.`);
}

function runsInTransaction({ type }: Statement): boolean {
  if (type === 'Preview' || type === 'SelectDecrypted' || type === 'ExportDatabase') return true;
  return type.startsWith('Show') && !SHOWN_OUTSIDE_TRANSACTIONS.includes(type);
}

/** Throws unless this caller may run the statement now. */
export function checkAccess(parsed: ParsedStatement, caller: Caller): void {
  checkRights(parsed, caller);
  if (caller.inTransaction && !runsInTransaction(parsed.statement)) {
    throw new RalError('Unsupported', `${parsed.title} cannot run in a transaction. Commit or roll back first.`);
  }
}

export function checkHintsEnabled({ statement, title }: ParsedStatement, { hintsEnabled }: ProxySettings): void {
  if (hintsEnabled || !HINTS.includes(statement.type)) return;
  const remedy = 'An administrator switches them on with SET DIST VARIABLE proxy_hint_enabled = true.';
  throw new RalError('Unsupported', `${title} needs hints, which are off. ${remedy}`);
}
