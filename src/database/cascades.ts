import type { Engine } from '../api/storage-unit.ts';

const QUERIES: Record<Engine, string> = {
  PostgreSQL: `
    SELECT parent.relname, child.relname FROM pg_catalog.pg_constraint
    JOIN pg_catalog.pg_class parent ON parent.oid = confrelid JOIN pg_catalog.pg_class child ON child.oid = conrelid
    WHERE confupdtype IN ('c', 'n', 'd') OR confdeltype IN ('c', 'n', 'd')`,
  MySQL: `
    SELECT referenced_table_name, table_name FROM information_schema.referential_constraints
    WHERE constraint_schema = DATABASE()
      AND (update_rule NOT IN ('RESTRICT', 'NO ACTION') OR delete_rule NOT IN ('RESTRICT', 'NO ACTION'))`,
};

/** A query for the pairs of tables where a foreign key carries a change of the first to the second. */
export function cascadesQuery(engine: Engine): string {
  return QUERIES[engine];
}
