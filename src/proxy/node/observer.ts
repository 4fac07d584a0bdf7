import { Counter, Histogram, Registry } from 'prom-client';
import type { Variables } from '../../api/variables.ts';
import type { Logger } from '../../runtime/log.ts';
import { concealed } from '../encryption/conceal.ts';
import type { QueryRecord } from './node.ts';
import type { View } from './view.ts';

const MAX_LOGGED_LENGTH = 16_384;
const MAX_LOGGED_ROUTES = 64;
const BATCH_SIZE = 128;
const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60];

/** As in ALTER ROLE or a connection string. RAL never comes here. */
const MAY_HOLD_SECRET = /password(?:\s*=)?\s*(?:e?'|\$\D)|password=\w|:\/\/[^\s/@]{1,512}@/i;
const WITHHELD = '(withheld, as it may hold a password)';

const VERB = /^\s*(select|insert|update|delete|copy)\b/i;

function loggable(sql: string): string {
  const text = sql.length > MAX_LOGGED_LENGTH ? `${sql.slice(0, MAX_LOGGED_LENGTH)}…` : sql;
  return MAY_HOLD_SECRET.test(text) ? WITHHELD : text;
}

interface Settings {
  readonly variables: Variables;
  readonly view: Pick<View, 'databases'>;
}

/** The query logs and metrics, each as the variables ask at that moment. */
export class Observer {
  readonly registry = new Registry();
  readonly #log: Logger;
  readonly #settings: Settings;
  readonly #uncounted: QueryRecord[] = [];
  readonly #duration = new Histogram({
    name: 'ral_proxy_query_duration_seconds',
    help: 'How long statements took.',
    labelNames: ['database', 'statement'],
    buckets: SECONDS,
    registers: [this.registry],
    collect: () => this.#catchUp(),
  });
  readonly #errors = new Counter({
    name: 'ral_proxy_query_errors_total',
    help: 'Statements that failed, by the first two characters of their SQLSTATE.',
    labelNames: ['database', 'class'],
    registers: [this.registry],
    collect: () => this.#catchUp(),
  });
  readonly #routed = new Counter({
    name: 'ral_proxy_routed_statements_total',
    help: 'Statements sent to a storage unit, or forwarded to another node.',
    labelNames: ['database', 'unit'],
    registers: [this.registry],
    collect: () => this.#catchUp(),
  });

  constructor(log: Logger, settings: Settings) {
    this.#log = log;
    this.#settings = settings;
  }

  get observing(): boolean {
    const { variables } = this.#settings;
    return (
      variables.agent_plugins_enabled || variables.sql_show || variables.general_query_log || variables.slow_query_log
    );
  }

  observe(query: QueryRecord): void {
    const { variables } = this.#settings;
    if (variables.agent_plugins_enabled) this.#count(query);
    if (variables.sql_show) this.#write('sql', query, variables.sql_simple ? 'units' : 'routed');
    if (variables.general_query_log) this.#write('general', query);
    if (variables.slow_query_log && query.milliseconds >= variables.long_query_time)
      this.#write('slow', query, 'units');
  }

  /** One by one, between the work of other processes, the metrics cost a tenth of a point query. In a run they do not. */
  #count(query: QueryRecord): void {
    if (this.#uncounted.push(query) >= BATCH_SIZE || query.sql.length > MAX_LOGGED_LENGTH) this.#catchUp();
  }

  #catchUp(): void {
    for (const query of this.#uncounted.splice(0)) this.#measure(query);
  }

  #measure({ database, sql, routed, milliseconds, sqlState }: QueryRecord): void {
    this.#duration.observe({ database, statement: VERB.exec(sql)?.[1]?.toLowerCase() ?? 'other' }, milliseconds / 1000);
    if (sqlState !== undefined) this.#errors.inc({ database, class: sqlState.slice(0, 2) });
    for (const { unit } of routed) this.#routed.inc({ database, unit });
  }

  #write(log: 'sql' | 'general' | 'slow', query: QueryRecord, detail?: 'units' | 'routed'): void {
    const { user, database, sqlState, routed } = query;
    const shown = (text: string): string => loggable(concealed(text, this.#settings.view.databases.get(database)));
    const sql = shown(query.sql);
    const routes = (): QueryRecord['routed'] =>
      routed.slice(0, MAX_LOGGED_ROUTES).map((route) => ({ unit: route.unit, sql: shown(route.sql) }));
    this.#log.info(log === 'slow' ? 'A slow statement.' : 'A statement.', {
      log,
      user,
      database,
      sql,
      milliseconds: Math.round(query.milliseconds * 1000) / 1000,
      sqlState,
      ...(detail && { units: [...new Set(routed.map(({ unit }) => unit))] }),
      ...(detail === 'routed' && { routed: routes() }),
    });
  }
}
