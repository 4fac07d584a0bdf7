// ORMs tell one error from another by the names in it, so they must be those that the client knows.
import { SqlError } from '../../errors.ts';
import type { LiveDatabase } from '../../node/view.ts';
import { ownerOf } from '../routing/catalog.ts';
import { logicalName } from './names.ts';

/** The word before a name tells it from a value that a message quotes. */
const NAME_IN_MESSAGE = /(?<=\b(?:relation|table|constraint|index|sequence) "?)(?:(?<=")[^"]+(?=")|[\w$]+$)/g;
/** The rest of a detail holds a row's values. */
const NAME_IN_DETAIL = /(?<= table ")[^"]+(?="\.$)/;

/** The name of a shard, or of something that begins or ends with it. */
export function shownName(database: LiveDatabase, name: string): string {
  const cuts = [...name.matchAll(/_/g)].map(({ index }) => index);
  const parts = [name, ...cuts.map((at) => name.slice(at + 1)), ...cuts.toReversed().map((at) => name.slice(0, at))];
  for (const physical of parts) {
    const layout = ownerOf(database, physical);
    if (layout && layout.name !== physical) return logicalName(name, layout, physical);
  }
  return name;
}

export function inLogicalNames(error: SqlError, database: LiveDatabase): SqlError {
  // Only a database names the source file that raised an error.
  if (error.fields.F === undefined) return error;
  const shown = (name: string): string => shownName(database, name);
  const fields = { ...error.fields };
  if (fields.t) fields.t = shown(fields.t);
  if (fields.n) fields.n = shown(fields.n);
  if (fields.D) fields.D = fields.D.replace(NAME_IN_DETAIL, shown);
  return new SqlError(error.sqlState, error.message.replace(NAME_IN_MESSAGE, shown), fields);
}
