import { useMariaDb } from './mariadb.ts';
import { usePostgres } from './postgres.ts';

/** A server of each engine, for `test.for(engines)`. Both have `engine`, `server`, `database()` and `pick()`. */
export function useEngines(postgresSettings = {}, useMySql = useMariaDb) {
  const [postgres, mariadb] = [usePostgres(postgresSettings), useMySql()];
  return { postgres, mariadb, engines: [postgres, mariadb] };
}

/** Each case with each engine, for `test.for`. */
export function onEach(engines, cases) {
  return engines.flatMap((servers) => cases.map((given) => ({ servers, engine: servers.engine, given })));
}
