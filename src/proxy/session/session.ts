import type { Socket } from 'node:net';
import { SqlError } from '../errors.ts';
import { type ClientConnection, PostgresClient } from '../wire/client-connection.ts';
import { errorResponse, MessageReader } from '../wire/messages.ts';
import { backendKeyData, type CancelKey, READY } from '../wire/replies.ts';
import { Conversation } from './conversation.ts';
import { ExtendedProtocol } from './extended.ts';
import { SHUTDOWN } from './failure.ts';
import { PostgresState } from './postgres-state.ts';
import type { Login, Services } from './state.ts';
import { reportParameters } from './welcome.ts';

/** A session in PostgreSQL's protocol. */
export class Session extends Conversation {
  readonly state: PostgresState;
  readonly #client: ClientConnection;
  readonly #extended: ExtendedProtocol;
  readonly #key: CancelKey;
  /** After an error in the extended protocol, everything up to Sync is dropped. */
  #skipping = false;

  constructor(services: Services, socket: Socket, login: Login, key: CancelKey) {
    super();
    this.#client = new PostgresClient(socket, () => this.cancel());
    this.state = new PostgresState(services, this.#client, login);
    this.#extended = new ExtendedProtocol(this.state);
    this.#key = key;
  }

  terminate(): void {
    this.#client.end(SHUTDOWN);
    this.cancel();
  }

  protected async welcome(): Promise<void> {
    await reportParameters(this.state);
    this.#client.write(backendKeyData(this.#key));
    this.#ready();
  }

  protected leave(): Promise<void> {
    this.#extended.closePortals();
    this.state.connections.dropPinned();
    return this.#extended.executor.control.finish(false);
  }

  protected handle(message: Buffer): Promise<void> | undefined {
    const type = String.fromCharCode(message[0] as number);
    if (type === 'X') return void this.#client.end();
    // The rest of a COPY that has failed.
    if (type === 'd' || type === 'c' || type === 'f') return undefined;
    this.begin();
    if (type === 'S') return this.#sync();
    if (this.#skipping) return undefined;
    if (type === 'Q' || type === 'F') return this.#query(type, message);
    try {
      return this.#step(type, message)?.catch((error: unknown) => this.#failStep(error));
    } catch (error) {
      return this.#failStep(error);
    }
  }

  #step(type: string, message: Buffer): Promise<void> | undefined {
    if (type === 'P') return this.#extended.parse(message);
    if (type === 'B') return this.#extended.bind(message);
    if (type === 'D') return this.#extended.describe(message);
    if (type === 'E') return this.#extended.execute(message);
    if (type === 'C') return this.#extended.close(message);
    if (type === 'H') return void this.#client.flush();
    return void this.#client.end(new SqlError('08P01', `invalid frontend message type ${message[0]}`));
  }

  async #query(type: 'Q' | 'F', message: Buffer): Promise<void> {
    const { executor } = this.#extended;
    try {
      if (type === 'F')
        throw new SqlError('0A000', 'fast-path function calls, as for large objects, are not supported');
      const commands = executor.parse(new MessageReader(message).text());
      let left = commands.length;
      for (const command of commands) {
        await executor.run(command, {
          bound: undefined,
          keep: false,
          description: 'ifAny',
          maxRows: 0,
          last: --left === 0,
        });
      }
    } catch (error) {
      await this.#fail(error);
    }
    return this.#sync();
  }

  /** Ends what the client did not itself begin, and says that the session is ready. */
  #sync(): Promise<void> | undefined {
    const { connections } = this.state;
    const { transaction } = connections;
    this.#skipping = false;
    if (transaction?.explicit) return this.#ready();
    this.#extended.closePortals();
    if (!transaction && connections.isSettled) {
      connections.release();
      return this.#ready();
    }
    const finished = this.#extended.executor.control.finish(true);
    return finished.catch((error: unknown) => this.#fail(error)).then(() => this.#ready());
  }

  #ready(): undefined {
    const { transaction } = this.state.connections;
    if (transaction) this.#client.write(transaction.failed ? READY.failed : READY.inTransaction);
    else this.#client.write(READY.idle);
    this.answered();
  }

  #failStep(error: unknown): Promise<void> {
    this.#skipping = true;
    return this.#fail(error);
  }

  async #fail(error: unknown): Promise<void> {
    const { connections } = this.state;
    const reason = this.explain(error);
    if (connections.transaction?.explicit) {
      connections.transaction.failed = true;
      await this.#extended.executor.abandon();
    } else {
      this.#extended.closePortals();
      await this.#extended.executor.control.finish(false);
    }
    this.#client.write(errorResponse(reason));
    this.#client.flush();
  }
}
