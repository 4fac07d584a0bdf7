import { type Engine, engineOf } from '../api/storage-unit.ts';
import type { Dialect } from './dialect.ts';
import type { Endpoint } from './endpoint.ts';
import { mysql } from './mysql/dialect.ts';
import { postgres } from './postgres/dialect.ts';

const DIALECTS: Record<Engine, Dialect> = { PostgreSQL: postgres, MySQL: mysql };

export function dialectOf({ connection }: Endpoint): Dialect {
  return DIALECTS[engineOf(connection)];
}
