import { engineOf } from '../../api/storage-unit.ts';
import type { TransactionType } from '../../ral/statement.ts';
import type { Backend, Listener } from '../backend/backend.ts';
import type { Pools } from '../backend/pools.ts';
import { withoutPlaintext } from '../encryption/conceal.ts';
import { SqlError, unsupported } from '../errors.ts';
import { Visit } from '../gates/visit.ts';
import type { ComputeNode } from '../node/node.ts';
import { engineOfDatabase, type LiveDatabase, type Unit, type User, type View } from '../node/view.ts';
import type { Dialect } from '../sql/dialect.ts';
import type { SqlParser } from '../sql/parser.ts';
import type { RoutedStatement, Statement } from '../sql/statement.ts';
import type { Coordinator } from '../transactions/coordinator.ts';
import type { ClientConnection } from '../wire/client-connection.ts';
import { Connections } from './connections.ts';
import type { Settings, Values } from './settings.ts';
import { visitorOf } from './visitor.ts';

/** What all sessions of a proxy share. */
export interface Services {
  node: ComputeNode;
  /** Each has its own caches. */
  parserFor(dialect: Dialect): SqlParser;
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
export abstract class SessionState {
  readonly services: Services;
  readonly client: ClientConnection;
  readonly login: Login;
  readonly settings: Settings;
  readonly connections: Connections;
  readonly visit: Visit;
  #view: View | undefined;
  #name: string | undefined;
  #database: LiveDatabase | undefined;
  user: User;

  constructor(services: Services, client: ClientConnection, login: Login, settings: Settings) {
    this.services = services;
    this.client = client;
    this.login = login;
    this.user = login.user;
    this.settings = settings;
    this.visit = new Visit(services.node.gates, visitorOf(this));
    const listener = { ...this.hearing(), lost: (backend: Backend) => this.#lose(backend) };
    this.connections = new Connections(services.pools, this.settings, listener, () => this.visit.end());
  }

  abstract get dialect(): Dialect;
  /** The settings by which a database reads the names and literals of a statement, as one text. */
  abstract get reading(): string;
  /** By lower-case name. */
  abstract setting(name: string): string | undefined;
  abstract warn(message: string, sqlState?: string): void;
  /** Whether the transaction reads by a snapshot that it has taken already. */
  abstract keepsSnapshot(): Promise<boolean>;
  /** An error with the names of logical tables in place of physical ones. */
  protected abstract inLogicalNames(error: SqlError, database: LiveDatabase): SqlError;
  /** What its connections tell it. */
  protected abstract hearing(): Omit<Listener, 'lost'>;
  /** Another state of the same client. */
  protected abstract twin(login: Login): SessionState;
  /** The first key that the proxy has made for the statement under way. */
  generatedKey: string | undefined;
  /** Where a client can change its database. */
  use?(database: string): void;

  /** The database that the client has chosen. */
  get selected(): string | undefined {
    return this.login.database;
  }

  /** Those that the user may use, and that have no units of another engine. */
  get databaseNames(): string[] {
    const { engine } = this.dialect;
    const databases = [...this.view.databases.values()].filter((one) => (engineOfDatabase(one) ?? engine) === engine);
    return databases
      .map(({ name }) => name)
      .filter((name) => this.user.mayUse(name))
      .sort();
  }

  /** Whether a statement may run on another node. */
  mayForward(_statement: RoutedStatement): boolean {
    return !this.login.forwarded;
  }

  /** An error as the client may see it. */
  explained(error: SqlError): SqlError {
    const database = this.services.node.view.databases.get(this.login.database ?? '');
    return database ? withoutPlaintext(this.inLogicalNames(error, database), database) : error;
  }

  parse(text: string): Statement[] {
    return this.services.parserFor(this.dialect).parse(text, this.view.settings);
  }

  /** The present view. A user who has lost the right to be here is sent away. */
  get view(): View {
    const { view } = this.services.node;
    const { database } = this.login;
    if (view === this.#view && database === this.#name) return view;
    const user = view.users.get(this.user.name);
    if (!user || !(database === undefined ? this.mayStayOutside(user) : user.mayUse(database))) {
      const reason = new SqlError('28000', `user "${this.user.name}" may no longer use this database`);
      this.client.end(reason);
      throw reason;
    }
    this.user = user;
    this.#database = database === undefined ? undefined : view.databases.get(database);
    this.#view = view;
    this.#name = database;
    return view;
  }

  /** Whether a user may be connected to no database. */
  protected mayStayOutside({ administrator }: User): boolean {
    return administrator;
  }

  /** Unset on the administrative database, and on one that has been dropped. */
  get database(): LiveDatabase | undefined {
    return this.view && this.#database;
  }

  /** As it was last looked up, for where nothing may be thrown. */
  get lastDatabase(): LiveDatabase | undefined {
    return this.#database;
  }

  /** The unit that answers what needs no table, if there is any. */
  get firstUnit(): Unit | undefined {
    const [first] = this.database?.sources.values() ?? [];
    return first && engineOf(first.write.endpoint.connection) === this.dialect.engine ? first.write : undefined;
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
    const engine = database && engineOfDatabase(database);
    if (database && engine === this.dialect.engine) return database;
    if (database && engine) {
      throw unsupported(
        `the storage units of the database ${database.name} are ${engine}`,
        `Send its SQL to the ${engine} port.`,
      );
    }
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
    const visitor = this.twin({ ...this.login, database });
    try {
      return await look(visitor);
    } finally {
      await visitor.connections.settle(true);
      visitor.connections.release();
    }
  }

  /** A client that believes it still holds a lock or listens must not go on. */
  #lose(backend: Backend): void {
    if (!this.connections.isPinned(backend)) return;
    this.client.end(
      new SqlError('08006', `the connection to storage unit ${backend.unit} that held this session's state was lost`),
    );
  }
}
