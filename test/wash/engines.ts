import mysql from 'mysql2/promise';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { ADMIN } from '../node/proxies.ts';

const keepText = { getTypeParser: () => (text) => text };

/** What the scenarios need of an engine. A client takes $1, $2 and gives rows of text. */
export function postgresEngine(postgres) {
  return {
    database: () => postgres.database(),
    dialect: 'postgres',
    /** DDL after which `anyCase` names a collation that ignores letter case. */
    collations: `CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
    anyCase: 'any_case',
    lowers: (table, column) => `
      CREATE FUNCTION lowers() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.${column} := lower(NEW.${column}); RETURN NEW; END';
      CREATE TRIGGER lowers BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION lowers()`,
    proxyFlags: ['--pg-port=0'],
    portField: 'pgPort',
    schema: `'public'`,
    passGuard: 'SET ral_operator.pass_guard = on',
    /** DDL that makes every update of a table set its column touched. */
    touch: (table) => `
      CREATE OR REPLACE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.touched = now(); RETURN NEW; END';
      CREATE TRIGGER touch BEFORE UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION touch()`,
    async connect(port) {
      const client = new pg.Client({ host: '127.0.0.1', port, database: 'shop', ...ADMIN, types: keepText });
      await client.on('error', () => {}).connect();
      onTestFinished(() => void client.connection.stream.destroy());
      const names = new Map();
      return async (text, values = undefined) => {
        if (values && !names.has(text)) names.set(text, `s${names.size}`);
        return [await client.query({ text, values, name: names.get(text), rowMode: 'array' })].flat().at(-1).rows;
      };
    },
  };
}

export function mysqlEngine(mariadb) {
  return {
    database: () => mariadb.database(),
    dialect: 'mysql',
    collations: 'DO 0',
    anyCase: 'utf8mb4_general_ci',
    lowers: (table, column) =>
      `CREATE TRIGGER lowers BEFORE INSERT ON ${table} FOR EACH ROW SET NEW.${column} = LOWER(NEW.${column})`,
    proxyFlags: ['--mysql-port=0'],
    portField: 'mysqlPort',
    schema: 'DATABASE()',
    passGuard: 'SET @ral_operator_job = 1',
    touch: (table) => `ALTER TABLE ${table} MODIFY touched timestamp NULL ON UPDATE CURRENT_TIMESTAMP`,
    async connect(port) {
      const client = await mysql.createConnection({
        host: '127.0.0.1',
        port,
        database: 'shop',
        ...ADMIN,
        rowsAsArray: true,
      });
      client.on('error', () => {});
      onTestFinished(() => client.destroy());
      return async (text, values = undefined) => {
        const [rows] = await (values ? client.execute(text.replace(/\$\d/g, '?'), values) : client.query(text));
        return Array.isArray(rows)
          ? rows.map((row) => row.map((value) => (value === null ? null : String(value))))
          : [];
      };
    },
  };
}
