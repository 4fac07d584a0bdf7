// ORMs tell one error from another by the names in it, so they must be those that the client knows.
import { SqlError } from '../../errors.ts';
import type { LiveDatabase } from '../../node/view.ts';
import { shownName } from '../schema/error-names.ts';

/** The word before a name in single quotes tells it from a value. */
const NAMES = /`[^`]+`(?:\.`[^`]+`)*|(?<=\b(?:table|key|constraint|column|function|procedure) '?)[\w$.]+(?=')/gi;

export function withLogicalNames(message: string, database: LiveDatabase): string {
  const units = [...database.sources.values()].flatMap(({ members }) => [...members.values()]);
  const isUnit = (name: string): boolean => units.some(({ endpoint }) => endpoint.connection.database === name);
  const shown = (name: string, offset: number, path: string): string =>
    offset <= 1 && path.includes('.') && isUnit(name) ? database.name : shownName(database, name);
  return message.replace(NAMES, (path) => path.replace(/[^`.]+/g, shown));
}

/** Only a server's errors and RAL's have numbers of their own. */
export function inLogicalNames(error: SqlError, database: LiveDatabase): SqlError {
  if (error.number === undefined) return error;
  return new SqlError(error.sqlState, withLogicalNames(error.message, database), error.fields, error.number);
}
