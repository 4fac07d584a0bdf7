import type { SqlError } from '../errors.ts';
import { asSqlError, INTERNAL_ERROR } from './failure.ts';
import type { SessionState } from './state.ts';

/** One client's session in either protocol, from its login to its end. Messages are handled one at a time, in order. */
export abstract class Conversation {
  abstract readonly state: SessionState;
  #isAtRest = false;
  #isDraining = false;

  /** Ends the session now. */
  abstract terminate(): void;
  /** The first words after the login. */
  protected abstract welcome(): Promise<void> | undefined;
  /** No promise if it is done. */
  protected abstract handle(message: Buffer): Promise<void> | undefined;
  /** Gives back all that the client holds. */
  protected abstract leave(): Promise<void>;

  /** Resolves when the client has gone and its connections are given back. */
  async run(): Promise<void> {
    const { client } = this.state;
    try {
      await this.welcome();
      while (!client.closed) {
        const message = client.take();
        const work = message ? this.handle(message) : client.arrival();
        if (work) await work;
        if (client.congestion) await client.congestion;
      }
    } catch (error) {
      client.end(this.explain(error));
    }
    await this.leave();
  }

  /** Ends the statement under way. */
  cancel(): void {
    this.state.connections.cancel();
  }

  /** Ends the session as soon as it is between transactions. */
  drain(): void {
    this.#isDraining = true;
    if (this.#isAtRest && !this.state.client.peek()) this.terminate();
  }

  protected get isAtRest(): boolean {
    return this.#isAtRest;
  }

  /** The client has asked for something. */
  protected begin(): void {
    this.#isAtRest = false;
    this.state.connections.forgetCancellation();
  }

  /** Sends the answer, after which it is the client's turn. */
  protected answered(): undefined {
    const { client, connections } = this.state;
    client.flush();
    this.#isAtRest = !connections.transaction;
    if (this.#isDraining && this.#isAtRest) this.terminate();
  }

  /** What the client is told of an error. A fault of the proxy's own is logged too. */
  protected explain(error: unknown): SqlError {
    const reason = asSqlError(error);
    const isOurFault = reason.sqlState === INTERNAL_ERROR && reason !== error && error instanceof Error;
    if (isOurFault) this.state.services.logError(error.stack ?? error.message);
    return this.state.explained(reason);
  }
}
