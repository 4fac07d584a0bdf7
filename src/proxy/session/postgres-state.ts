import type { Listener } from '../backend/backend.ts';
import { ask } from '../backend/reply-stream.ts';
import type { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { Dialect } from '../sql/dialect.ts';
import { POSTGRES } from '../sql/postgres/dialect.ts';
import { inLogicalNames } from '../sql/schema/error-names.ts';
import type { ClientConnection } from '../wire/client-connection.ts';
import { warningResponse } from '../wire/messages.ts';
import { parameterStatus } from '../wire/replies.ts';
import { PostgresSettings } from './settings.ts';
import { type Login, type Services, SessionState } from './state.ts';

const FORMATS = ['timezone', 'datestyle', 'intervalstyle'];

export class PostgresState extends SessionState {
  /** By lower-case name: what the client was last told. */
  readonly #reported = new Map<string, string>();
  #formats: string | undefined;

  constructor(services: Services, client: ClientConnection, login: Login) {
    super(services, client, login, new PostgresSettings(login.settings));
  }

  get dialect(): Dialect {
    return POSTGRES;
  }

  setting(name: string): string | undefined {
    const { transaction } = this.connections;
    return this.#reported.get(name) ?? transaction?.settings?.get(name) ?? this.settings.values.get(name);
  }

  get reading(): string {
    this.#formats ??= FORMATS.map((name) => this.#reported.get(name)).join('\0');
    const [path, role] = [this.setting('search_path'), this.setting('role')];
    return path === undefined && role === undefined ? this.#formats : `${this.#formats}\0${path}\0${role}`;
  }

  report(name: string, value: string): void {
    if (this.#reported.get(name.toLowerCase()) === value) return;
    this.#reported.set(name.toLowerCase(), value);
    this.#formats = undefined;
    this.client.write(parameterStatus(name, value));
  }

  warn(message: string, sqlState?: string): void {
    this.client.write(warningResponse(message, sqlState));
  }

  async keepsSnapshot(): Promise<boolean> {
    // Each unit may have a default of its own.
    for (const member of this.connections.transaction?.members ?? []) {
      const [[isolation] = []] = await ask(member, 'SHOW transaction_isolation');
      if (!isolation?.startsWith('read ')) return true;
    }
    return false;
  }

  protected inLogicalNames(error: SqlError, database: LiveDatabase): SqlError {
    return inLogicalNames(error, database);
  }

  protected hearing(): Omit<Listener, 'lost'> {
    return {
      aside: (message) => {
        this.client.write(message);
        this.client.flush();
      },
      parameter: (name, value) => this.report(name, value),
    };
  }

  protected twin(login: Login): SessionState {
    return new PostgresState(this.services, this.client, login);
  }
}
