import type { TransactionType } from '../../ral/statement.ts';
import type { Backend, Listener } from '../backend/backend.ts';
import type { Pools } from '../backend/pools.ts';
import { SqlError } from '../errors.ts';
import { Visit } from '../gates/visit.ts';
import type { ComputeNode } from '../node/node.ts';
import type { LiveDatabase, Unit, User, View } from '../node/view.ts';
import type { SqlParser } from '../sql/parser.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import type { Coordinator } from '../transactions/coordinator.ts';
import type { ClientConnection } from '../wire/client-connection.ts';
import { warningResponse } from '../wire/messages.ts';
import { parameterStatus } from '../wire/replies.ts';
import { Connections } from './connections.ts';
import { Settings, type Values } from './settings.ts';
import { visitorOf } from './visitor.ts';

const FORMATS = ['timezone', 'datestyle', 'intervalstyle'];

/** What all sessions of a proxy share. */
export interface Services {
  node: ComputeNode;
  parser: SqlParser;
  pools: Pools;
  logError(message: string): void;
}

export interface Login {
  user: User;
  /** Undefined for the administrative database. */
  database: string | undefined;
  settings: Values;
  /** Another compute node made this connection. */
  forwarded: boolean;
}

/** One client, as the parts of its session share it. */
export class SessionState {
  readonly services: Services;
  readonly client: ClientConnection;
  readonly login: Login;
  readonly settings: Settings;
  readonly connections: Connections;
  readonly visit: Visit;
  /** By lower-case name: what the client was last told. */
  readonly #reported = new Map<string, string>();
  #formats: string | undefined;
  #view: View | undefined;
  #database: LiveDatabase | undefined;
  user: User;

  constructor(services: Services, client: ClientConnection, login: Login) {
    this.services = services;
    this.client = client;
    this.login = login;
    this.user = login.user;
    this.settings = new Settings(login.settings);
    this.visit = new Visit(services.node.gates, visitorOf(this));
    const listener: Listener = {
      aside: (message) => {
        client.write(message);
        client.flush();
      },
      parameter: (name, value) => this.report(name, value),
      lost: (backend) => this.#lose(backend),
    };
    this.connections = new Connections(services.pools, this.settings, listener, () => this.visit.end());
  }

  /** The present view. A user who has lost the right to be here is sent away. */
  get view(): View {
    const { view } = this.services.node;
    if (view === this.#view) return view;
    const { database } = this.login;
    const user = view.users.get(this.user.name);
    if (!user || !(database === undefined ? user.administrator : user.mayUse(database))) {
      const reason = new SqlError('28000', `user "${this.user.name}" may no longer use this database`);
      this.client.end(reason);
      throw reason;
    }
    this.user = user;
    this.#database = database === undefined ? undefined : view.databases.get(database);
    this.#view = view;
    return view;
  }

  /** Unset on the administrative database, and on one that has been dropped. */
  get database(): LiveDatabase | undefined {
    return this.view && this.#database;
  }

  /** The unit that answers what needs no table, if there is any. */
  get firstUnit(): Unit | undefined {
    const [first] = this.database?.sources.values() ?? [];
    return first?.write;
  }

  get transactionType(): TransactionType {
    return this.settings.transactionType ?? this.view.settings.transactionType;
  }

  /** For a transaction that begins now. `lone` is its only statement, where the client began none. */
  newCoordinator(lone?: RoutedStatement): Coordinator {
    return this.services.node.coordinators.for(this.transactionType, this.database, lone);
  }

  requireDatabase(): LiveDatabase {
    const { database } = this;
    if (database && database.sources.size > 0) return database;
    if (database) {
      throw new SqlError('44000', `the database ${database.name} has no storage unit`, {
        H: 'Run REGISTER STORAGE UNIT.',
      });
    }
    if (this.login.database !== undefined)
      throw new SqlError('3D000', `database "${this.login.database}" does not exist`);
    const hint = 'Run CREATE DATABASE, then connect to that database.';
    throw new SqlError('3D000', 'the administrative database takes RAL and no SQL', { H: hint });
  }

  /** Looks at a database that need not be the client's, and so must not share its connections. */
  async visiting<T>(database: string, look: (state: SessionState) => Promise<T>): Promise<T> {
    if (database === this.login.database) return look(this);
    const visitor = new SessionState(this.services, this.client, { ...this.login, database });
    try {
      return await look(visitor);
    } finally {
      await visitor.connections.settle(true);
      visitor.connections.release();
    }
  }

  setting(name: string): string | undefined {
    const { transaction } = this.connections;
    return this.#reported.get(name) ?? transaction?.settings?.get(name) ?? this.settings.values.get(name);
  }

  /** The settings by which a database reads the names and literals of a statement, as one text. */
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

  /** A client that believes it still holds a lock or listens must not go on. */
  #lose(backend: Backend): void {
    if (!this.connections.isPinned(backend)) return;
    this.client.end(
      new SqlError('08006', `the connection to storage unit ${backend.unit} that held this session's state was lost`),
    );
  }
}
