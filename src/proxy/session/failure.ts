import { ERROR_CODES, messageOf, RalError, StalledError } from '../../api/errors.ts';
import { StoreError } from '../../store/store.ts';
import { SqlError } from '../errors.ts';

export const INTERNAL_ERROR = 'XX000';

export const SHUTDOWN = new SqlError('57P01', 'terminating connection because the compute node is shutting down');

export function asSqlError(error: unknown): SqlError {
  if (error instanceof SqlError) return error;
  if (error instanceof RalError)
    return new SqlError(ERROR_CODES[error.code][1], error.message, {}, ERROR_CODES[error.code][0]);
  if (error instanceof StalledError) return new SqlError('55000', error.message);
  return new SqlError(error instanceof StoreError ? '58000' : INTERNAL_ERROR, messageOf(error));
}

/** A database counts an error's position in the text that it was sent. Where that cannot be followed, it is dropped. */
export function withPositionIn(written: string, sent: string | undefined, error: unknown): unknown {
  if (!(error instanceof SqlError) || !error.fields.P || !error.fields.F || written === sent) return error;
  const { P: position, ...fields } = { ...error.fields };
  const characters = [...(sent ?? '')];
  const before = characters.slice(0, Number(position)).join('');
  const tail = characters
    .slice(Number(position) - 1)
    .join('')
    .trimEnd();
  if (before && written.startsWith(before)) return error;
  if (tail && written.trimEnd().endsWith(tail)) fields.P = String([...written.trimEnd()].length - [...tail].length + 1);
  return new SqlError(error.sqlState, error.message, fields);
}
