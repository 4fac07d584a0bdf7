/**
 * Whatever a server has set, every value prints one way and is stored exactly, or not at all. Text arrives in its
 * column's own character set. A foreign key must neither refuse nor cascade what already happened on the source.
 */
const SETTINGS = `
  SET NAMES utf8mb4 COLLATE utf8mb4_bin, character_set_results = binary, time_zone = '+00:00', autocommit = 1,
    sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION',
    foreign_key_checks = 0, unique_checks = 1, sql_safe_updates = 0, sql_big_selects = 1, sql_auto_is_null = 0,
    sql_select_limit = 18446744073709551615, sql_quote_show_create = 1, completion_type = 0,
    max_sort_length = 4096, lc_messages = 'en_US', wait_timeout = 2147483, net_read_timeout = 86400,
    net_write_timeout = 86400, innodb_lock_wait_timeout = 3600, @ral_operator_job = 1;
  SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED, READ WRITE`;

const MARIADB_SETTINGS = `
  SET max_statement_time = 0, idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0,
    idle_write_transaction_timeout = 0, in_predicate_conversion_threshold = 0
    /*M!101000 , explicit_defaults_for_timestamp = 1 */`;

/** A generated primary key is in every row of the binlog, so the catalog must not hide it. */
const MYSQL_SETTINGS = `
  SET max_execution_time = 0, range_optimizer_max_mem_size = 0, information_schema_stats_expiry = 0,
    explicit_defaults_for_timestamp = 1
      /*!80030 , show_gipk_in_create_table_and_information_schema = 1 */`;

export function sessionSettings(isMariaDb: boolean): string {
  return `${SETTINGS}; ${isMariaDb ? MARIADB_SETTINGS : MYSQL_SETTINGS}`;
}
