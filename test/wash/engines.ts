import { onTestFinished } from 'vitest';
import { ADMIN } from '../node/proxies.ts';
import * as scenario from '../support/scenario.ts';

/** A connection is a function from a statement, in which `?` marks a parameter, to rows of text. */
function withQueries(engine) {
  async function connect(port) {
    const { query, close } = await engine.connect(port, ADMIN);
    onTestFinished(close);
    return query;
  }
  return { ...engine, connect };
}

/** What the scenarios need of an engine. */
export function postgresEngine(postgres) {
  return {
    ...withQueries(scenario.postgresEngine(postgres)),
    dialect: 'postgres',
    /** DDL after which `anyCase` names a collation that ignores letter case. */
    collations: `CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
    anyCase: 'any_case',
    lowers: (table, column) => `
      CREATE FUNCTION lowers() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.${column} := lower(NEW.${column}); RETURN NEW; END';
      CREATE TRIGGER lowers BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION lowers()`,
    schema: `'public'`,
    /** DDL for a function that writes its argument to the table audit. */
    audited: `CREATE FUNCTION audited(x bigint) RETURNS bigint LANGUAGE sql AS 'INSERT INTO audit VALUES (x) RETURNING id'`,
    /** An expression whose effect no rollback takes away. */
    outlasting: 'pg_advisory_lock(id)',
    passGuard: 'SET ral_operator.pass_guard = on',
    /** DDL that makes every update of a table set its column touched. */
    touch: (table) => `
      CREATE OR REPLACE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.touched = now(); RETURN NEW; END';
      CREATE TRIGGER touch BEFORE UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION touch()`,
  };
}

export function mysqlEngine(mariadb) {
  return {
    ...withQueries(scenario.mysqlEngine(mariadb)),
    dialect: 'mysql',
    collations: 'DO 0',
    anyCase: 'utf8mb4_general_ci',
    lowers: (table, column) =>
      `CREATE TRIGGER lowers BEFORE INSERT ON ${table} FOR EACH ROW SET NEW.${column} = LOWER(NEW.${column})`,
    schema: 'DATABASE()',
    audited: `CREATE FUNCTION audited(x bigint) RETURNS bigint DETERMINISTIC MODIFIES SQL DATA
              BEGIN INSERT INTO audit VALUES (x); RETURN x; END`,
    outlasting: '@seen := id',
    passGuard: 'SET @ral_operator_job = 1',
    touch: (table) => `ALTER TABLE ${table} MODIFY touched timestamp NULL ON UPDATE CURRENT_TIMESTAMP`,
  };
}
