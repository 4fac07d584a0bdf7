import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { messageOf } from '../api/errors.ts';
import { Pools } from './backend/pools.ts';
import { SqlError } from './errors.ts';
import type { ComputeNode } from './node/node.ts';
import type { Conversation } from './session/conversation.ts';
import { asSqlError } from './session/failure.ts';
import { logIn } from './session/login.ts';
import { logInToMysql } from './session/mysql/login.ts';
import { versionToAnnounce } from './session/mysql/servers.ts';
import { MysqlSession } from './session/mysql/session.ts';
import { Session } from './session/session.ts';
import type { Login, Services } from './session/state.ts';
import type { Dialect } from './sql/dialect.ts';
import { SqlParser } from './sql/parser.ts';
import { Handshake } from './wire/handshake.ts';
import { MysqlHandshake } from './wire/mysql/handshake.ts';
import type { Newcomer } from './wire/newcomer.ts';

const LOGIN_TIMEOUT_MS = 30_000;
/** After the deadline of a drain, how long cancelled statements get to end. */
const LAST_MOMENT_MS = 2000;

export interface ServerOptions {
  host: string;
  /** For PostgreSQL clients. */
  port?: number;
  mysqlPort?: number;
  /** In PEM. */
  tls?: { cert: string | Buffer; key: string | Buffer };
  requireTls?: boolean;
  /** The authority that other nodes' certificates must come from. */
  peerCa?: string;
  loginTimeoutMs?: number;
  log: { error(message: string): void };
}

const newListener = (): Server => createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
const portOf = (listener: Server): number | undefined => (listener.address() as AddressInfo | null)?.port;

/** Serves the PostgreSQL and MySQL protocols for one compute node. */
export class ProxyServer {
  readonly #options: ServerOptions;
  readonly #parsers = new Map<Dialect, SqlParser>();
  readonly #pools: Pools;
  readonly #tls: SecureContext | undefined;
  readonly #listener = newListener();
  readonly #mysqlListener = newListener();
  readonly #sockets = new Set<Socket>();
  /** By the id that the client was given. */
  readonly #sessions = new Map<number, { session: Conversation; secret?: number; ended: Promise<void> }>();
  #services: Services | undefined;

  private constructor(options: ServerOptions, parser: SqlParser) {
    this.#options = options;
    this.#parsers.set(parser.dialect, parser);
    this.#tls = options.tls && createSecureContext(options.tls);
    this.#pools = new Pools(options.peerCa);
    this.#listener.on('connection', (socket) => void this.#accept(socket));
    this.#mysqlListener.on('connection', (socket) => void this.#acceptMysql(socket));
  }

  static async listen(options: ServerOptions): Promise<ProxyServer> {
    const server = new ProxyServer(options, await SqlParser.create());
    try {
      await server.#bind(server.#listener, options.port);
      await server.#bind(server.#mysqlListener, options.mysqlPort);
    } catch (error) {
      await server.close(0);
      throw error;
    }
    return server;
  }

  async #bind(listener: Server, port: number | undefined): Promise<void> {
    if (port === undefined) return;
    await once(listener.listen({ host: this.#options.host, port, backlog: 4096 }), 'listening');
    listener.on('error', (error) => this.#options.log.error(`Cannot accept a client: ${error.message}`));
  }

  get port(): number | undefined {
    return portOf(this.#listener);
  }

  get mysqlPort(): number | undefined {
    return portOf(this.#mysqlListener);
  }

  get clientCount(): number {
    return this.#sessions.size;
  }

  get pools(): Pick<Pools, 'usageOf'> {
    return this.#pools;
  }

  /** Clients are turned away until this is called. */
  serve(node: ComputeNode): void {
    this.#services = {
      node,
      parserFor: (dialect) => this.#parserFor(dialect),
      pools: this.#pools,
      logError: (text) => this.#options.log.error(text),
    };
  }

  /** Lets open statements and transactions finish, for this long at most. It still takes cancel requests meanwhile. */
  async close(drainMs: number): Promise<void> {
    this.#services = undefined;
    for (const { session } of this.#sessions.values()) session.drain();
    await this.#sessionsEnded(drainMs);
    for (const { session } of this.#sessions.values()) session.terminate();
    await this.#sessionsEnded(LAST_MOMENT_MS);
    this.#listener.close();
    this.#mysqlListener.close();
    for (const socket of this.#sockets) socket.destroySoon();
    this.#pools.close();
  }

  async #sessionsEnded(limitMs: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise((resolve) => {
      timer = setTimeout(resolve, limitMs);
    });
    await Promise.race([Promise.all([...this.#sessions.values()].map(({ ended }) => ended)), deadline]);
    clearTimeout(timer);
  }

  #parserFor(dialect: Dialect): SqlParser {
    let parser = this.#parsers.get(dialect);
    if (!parser) {
      parser = new SqlParser(dialect);
      this.#parsers.set(dialect, parser);
    }
    return parser;
  }

  /** Gives a new client a limited time to log in. */
  async #receive(handshake: Newcomer, logIn: () => Promise<void>): Promise<void> {
    const { socket } = handshake;
    this.#sockets.add(socket);
    socket.on('error', () => socket.destroy()).once('close', () => this.#sockets.delete(socket));
    const timeout = new SqlError('57014', 'canceling authentication due to timeout');
    const timer = setTimeout(() => handshake.refuse(timeout), this.#options.loginTimeoutMs ?? LOGIN_TIMEOUT_MS).unref();
    try {
      await logIn();
    } catch (error) {
      handshake.refuse(asSqlError(error));
    } finally {
      clearTimeout(timer);
    }
  }

  #accept(socket: Socket): Promise<void> {
    const handshake = new Handshake(socket, this.#tls);
    return this.#receive(handshake, async () => {
      const greeting = await handshake.greeting();
      if ('cancel' in greeting) {
        const target = this.#sessions.get(greeting.cancel.processId);
        if (target?.secret === greeting.cancel.secret) target.session.cancel();
        return void handshake.socket.destroy();
      }
      this.#checkEncryption(handshake, 'Use sslmode=require.');
      const login = await logIn(handshake, greeting.parameters, this.#serving().node.view);
      const key = { processId: this.#freeId(), secret: randomInt(2 ** 31) };
      const session = new Session(this.#admit(login), handshake.socket, login, key);
      this.#register(key.processId, session, key.secret);
    });
  }

  #acceptMysql(socket: Socket): Promise<void> {
    const handshake = new MysqlHandshake(socket, this.#tls);
    return this.#receive(handshake, async () => {
      const [id, version] = [this.#freeId(), await versionToAnnounce(this.#serving())];
      const hello = await handshake.greet(version, id);
      this.#checkEncryption(handshake, 'Use --ssl, or --ssl-mode=REQUIRED.');
      const login = await logInToMysql(handshake, handshake.scramble, hello, this.#serving().node.view);
      if (this.#sessions.has(id)) throw new SqlError('57P03', 'another client has taken this id; connect again');
      const sessions = (): MysqlSession[] =>
        [...this.#sessions.values()].map(({ session }) => session).filter((session) => session instanceof MysqlSession);
      const session = new MysqlSession(this.#admit(login), handshake, { id, version, hello, login, sessions });
      this.#register(id, session);
    });
  }

  #serving(): Services {
    if (this.#services) return this.#services;
    throw new SqlError('57P03', 'the compute node is starting up or shutting down');
  }

  #checkEncryption({ isEncrypted }: Newcomer, remedy: string): void {
    if (this.#options.requireTls && !isEncrypted)
      throw new SqlError('28000', 'this compute node takes only encrypted connections', { H: remedy });
  }

  #admit({ user }: Login): Services {
    const services = this.#serving();
    const { maxConnections } = services.node.view.settings;
    // An administrator must be able to come in and raise the limit.
    if (maxConnections > 0 && this.#sessions.size >= maxConnections && !user.administrator) {
      throw new SqlError('53300', 'sorry, too many clients already', { H: 'See proxy_frontend_max_connections.' });
    }
    return services;
  }

  #freeId(): number {
    for (;;) {
      const id = randomInt(1, 2 ** 31);
      if (!this.#sessions.has(id)) return id;
    }
  }

  #register(id: number, session: Conversation, secret?: number): void {
    const ended = session
      .run()
      .catch((error: unknown) => this.#options.log.error(messageOf(error)))
      .finally(() => this.#sessions.delete(id));
    this.#sessions.set(id, { session, secret, ended });
  }
}
