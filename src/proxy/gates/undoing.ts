// What can be undone of a statement whose reply was refused.
import type { Engine } from '../../api/storage-unit.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import type { WritingFunctions } from '../transactions/writing-functions.ts';
import type { OvertakenError } from './reply-check.ts';

const writes = ({ footprint }: RoutedStatement): boolean => footprint.tables.some(({ access }) => access === 'write');

/** Whether a lone write needs a transaction, so that it is committed only after its reply has been checked. */
export function mustBeRevocable(statement: RoutedStatement, { encryptedTables }: LiveDatabase): boolean {
  const { footprint, changesSchema, copiesIn, readOnly } = statement;
  if (readOnly || changesSchema || footprint.opaque || copiesIn || !writes(statement)) return false;
  return footprint.tables.length > 1 || footprint.tables.some(({ name }) => encryptedTables.has(name));
}

/** A rollback keeps session locks and variables. On MySQL, a table that no job has looked at may be MyISAM's. */
export function mayOutlastRollback(statement: RoutedStatement, engine: Engine): boolean {
  const { pins, assigns, footprint } = statement;
  return pins || assigns.length > 0 || (engine === 'MySQL' && writes(statement) && footprint.tables.length > 1);
}

/** For a statement that has run outside a transaction. Throws unless it has left nothing in the databases. */
export async function requireTraceless(
  statement: RoutedStatement,
  view: LiveDatabase,
  writingFunctions: WritingFunctions,
  { message, cause }: OvertakenError,
): Promise<void> {
  const { footprint, changesSchema } = statement;
  const mayHaveGoneInParts = changesSchema || footprint.opaque;
  if (cause && mayHaveGoneInParts) throw cause;
  // Such a write is one request. A query may have failed on one shard, and run its functions on another.
  if (cause && writes(statement)) return;
  const isQuery = !mayHaveGoneInParts && !writes(statement);
  if (isQuery && !(await writingFunctions.among(view, footprint.functions).catch(() => true))) return;
  throw new SqlError('08007', `the statement may have taken effect, and misread rows: ${message}`, {
    H: 'Check what it was meant to change.',
  });
}
