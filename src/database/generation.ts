import type { Engine } from '../api/storage-unit.ts';
import { generationQueries as mysqlQueries } from './mysql/generation.ts';
import { generationQueries as postgresQueries } from './postgres/generation.ts';

/** How a proxy asks for the generation of a table's recorded layout. */
export interface GenerationQueries {
  /** It has a row if a physical table has the logical one's name. */
  namesake: string;
  /** It has a row if `generation` can be asked. */
  installed: string;
  generation: string;
}

export function generationQueries(engine: Engine, database: string, table: string): GenerationQueries {
  return (engine === 'MySQL' ? mysqlQueries : postgresQueries)(database, table);
}
