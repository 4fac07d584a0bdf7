import { messageOf } from '../../api/errors.ts';
import type { Rows } from '../../database/links.ts';
import { serverError } from '../../database/mysql/errors.ts';
import { SqlError } from '../errors.ts';
import type { DataSource } from '../node/view.ts';
import type { Context, RoutedStatement } from '../sql/statement.ts';
import { readCopyData } from './copy-in.ts';
import { StatementShards } from './shards.ts';
import type { SessionState } from './state.ts';

/** What the planner sees of a session, for one statement. */
export class StatementContext implements Context {
  readonly #state: SessionState;
  readonly dialect: Context['dialect'];
  readonly database: Context['database'];
  readonly settings: Context['settings'];
  readonly hints: Context['hints'];
  readonly shards: StatementShards;
  readonly schemaInFlux: boolean;

  constructor(state: SessionState, statement: RoutedStatement | undefined, database = state.requireDatabase()) {
    this.#state = state;
    this.dialect = state.dialect;
    this.database = database;
    this.settings = state.view.settings;
    this.hints = this.settings.hintsEnabled ? state.settings.hints : {};
    this.shards = new StatementShards(state.connections, database, statement, this.hints.writeOnly === true);
    const { transaction } = state.connections;
    this.schemaInFlux = transaction !== undefined && (transaction.changedSchema || transaction.database !== database);
  }

  setting(name: string): string | undefined {
    return this.#state.setting(name);
  }

  nextKey(table: string): Promise<string> {
    return this.#state.services.node.nextKey(this.database.name, table);
  }

  generated(key: string): void {
    this.#state.generatedKey ??= key;
  }

  async errand(source: string, statements: readonly string[]): Promise<Rows> {
    const { endpoint } = (this.database.sources.get(source) as DataSource).write;
    try {
      return await this.#state.services.node.links.run(endpoint, statements);
    } catch (error) {
      const sent = serverError(error);
      throw new SqlError(sent?.sqlState ?? '08001', messageOf(error), {}, sent?.errno);
    }
  }

  databaseNames(): string[] {
    return this.#state.databaseNames;
  }

  copyData(): AsyncIterable<Buffer> {
    return readCopyData(this.#state.client);
  }

  notice(message: string): void {
    this.#state.warn(message);
  }
}
