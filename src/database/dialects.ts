import { StalledError } from '../api/errors.ts';
import { type Engine, engineOf } from '../api/storage-unit.ts';
import type { Dialect } from './dialect.ts';
import type { Endpoint } from './endpoint.ts';
import { postgres } from './postgres/dialect.ts';

const DIALECTS: Partial<Record<Engine, Dialect>> = { PostgreSQL: postgres };

export function dialectOf({ unit, connection }: Endpoint): Dialect {
  const engine = engineOf(connection);
  const dialect = DIALECTS[engine];
  if (dialect) return dialect;
  throw new StalledError('UnsupportedEngine', `Storage unit ${unit} runs ${engine}. Use a PostgreSQL database.`);
}
