import { EmbeddedPostgres } from '../../src/database/postgres/embedded.ts';
import { MariaDbServer, TestMariaDb } from '../support/mariadb.ts';
import { TestPostgres } from '../support/postgres.ts';
import { mysqlEngine, postgresEngine } from '../support/scenario.ts';

const POSTGRES_SETTINGS = {
  fsync: 'off',
  max_prepared_transactions: '50',
  max_replication_slots: '50',
  max_wal_senders: '50',
};

/**
 * `leftovers` are queries of one database, each of which finds nothing once jobs and clients have ended.
 * `litter` makes what they look for.
 */
export const ENGINES = {
  PostgreSQL: {
    async startServer() {
      const server = await EmbeddedPostgres.create(POSTGRES_SETTINGS, process.env.RAL_TEST_POSTGRES_BIN);
      return { ...postgresEngine(Object.assign(new TestPostgres(), { server })), server };
    },
    shutdownSignal: 'SIGINT',
    leftovers: {
      slot: 'SELECT slot_name FROM pg_replication_slots WHERE database = current_database()',
      publication: 'SELECT pubname FROM pg_publication',
      trigger: 'SELECT tgname, tgrelid::regclass FROM pg_trigger WHERE NOT tgisinternal',
      'prepared transaction': 'SELECT gid FROM pg_prepared_xacts WHERE database = current_database()',
      'busy session': `SELECT application_name, state, left(query, 80) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid() AND usename IS NOT NULL AND state <> 'idle'`,
    },
    litter: {
      slot: `SELECT pg_create_logical_replication_slot('litter', 'pgoutput')`,
      publication: 'CREATE PUBLICATION litter',
      trigger: `CREATE TRIGGER litter BEFORE UPDATE ON litter FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()`,
      'prepared transaction': `BEGIN; INSERT INTO litter VALUES (1); PREPARE TRANSACTION 'litter'`,
      'busy session': 'BEGIN; INSERT INTO litter VALUES (2)',
    },
  },
  MariaDB: {
    async startServer() {
      const server = await MariaDbServer.create({ 'innodb-flush-log-at-trx-commit': '1' });
      return { ...mysqlEngine(Object.assign(new TestMariaDb(), { server })), server };
    },
    shutdownSignal: 'SIGTERM',
    leftovers: {
      'binlog reader': `SELECT id FROM information_schema.processlist WHERE command LIKE 'Binlog Dump%'`,
      trigger:
        'SELECT trigger_name, event_object_table FROM information_schema.triggers WHERE trigger_schema = DATABASE()',
      'prepared transaction': 'XA RECOVER',
      'busy session': 'SELECT trx_mysql_thread_id, trx_state, trx_query FROM information_schema.innodb_trx',
    },
    litter: {
      trigger: 'CREATE TRIGGER litter BEFORE UPDATE ON litter FOR EACH ROW SET NEW.id = NEW.id',
      'prepared transaction': `XA START 'litter'; INSERT INTO litter VALUES (1); XA END 'litter'; XA PREPARE 'litter'`,
      'busy session': 'BEGIN; INSERT INTO litter VALUES (2)',
    },
  },
};
