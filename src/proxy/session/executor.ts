import { SqlError } from '../errors.ts';
import type { AdminScript } from '../node/node.ts';
import type { RoutedStatement, Statement } from '../sql/statement.ts';
import { commandComplete } from '../wire/messages.ts';
import { EMPTY_QUERY, NO_DATA } from '../wire/replies.ts';
import { administer } from './admin.ts';
import { andThen } from './and-then.ts';
import type { Call } from './call.ts';
import { Control } from './control.ts';
import { type Cursor, ProgramCursor } from './cursor.ts';
import type { PostgresState } from './postgres-state.ts';
import { Router } from './router.ts';
import { reportParameters } from './welcome.ts';

export type Command = Statement | { kind: 'ral'; script: AdminScript } | { kind: 'empty' };

/** What the extended protocol keeps, and SQL can take away. */
export interface Registry {
  deallocate(name: string | undefined): void;
  closePortals(): void;
}

const EMPTY: Command[] = [{ kind: 'empty' }];

async function* once(messages: Buffer): AsyncGenerator<Buffer> {
  yield messages;
}

/** Runs one command at a time, whichever protocol brought it. */
export class Executor {
  readonly control: Control;
  readonly #state: PostgresState;
  readonly #router: Router;
  readonly #registry: Registry;
  /** A suspended result that is still being read from the client's connections. */
  #streaming: ProgramCursor | undefined;

  constructor(state: PostgresState, registry: Registry) {
    this.#state = state;
    this.#registry = registry;
    this.control = new Control(state);
    this.#router = new Router(state, this.control);
  }

  parse(text: string): Command[] {
    const script = this.#state.services.node.recognize(text);
    if (script) return [{ kind: 'ral', script }];
    const statements = this.#state.parse(text);
    return statements.length > 0 ? statements : EMPTY;
  }

  refuseIfFailed(command: Command): void {
    if (!this.#state.connections.transaction?.failed) return;
    const { kind } = command;
    if (kind === 'commit' || kind === 'rollback' || kind === 'empty' || (kind === 'savepoint' && command.recovers))
      return;
    throw new SqlError('25P02', 'current transaction is aborted, commands ignored until end of transaction block');
  }

  /** Makes the client's connections free for another request than the cursor's. No promise if they are. */
  makeWay(cursor?: Cursor): Promise<void> | undefined {
    const { connections } = this.#state;
    const streaming = this.#streaming;
    if (streaming ? streaming === cursor : connections.isSettled) return undefined;
    this.#streaming = undefined;
    return (streaming?.park() ?? Promise.resolve()).then(() => connections.settle(!connections.transaction));
  }

  /** After a failure, nothing that is still under way is wanted. */
  abandon(): Promise<void> {
    this.#streaming?.spoil(new SqlError('55000', 'the portal was given up when its transaction failed'));
    this.#streaming = undefined;
    return this.#state.connections.settle(true);
  }

  /** Returns the rest of the result if it stopped at the row limit. */
  run(command: Command, call: Call): Promise<Cursor | undefined> {
    this.refuseIfFailed(command);
    if (command.kind === 'commit' || command.kind === 'rollback') this.#registry.closePortals();
    return andThen(this.makeWay(), () => {
      if (command.kind === 'routed') return this.#route(command, call);
      if (command.kind === 'ral') return this.#administer(command.script, call);
      return this.#local(command, call).then(() => undefined);
    });
  }

  #route(statement: RoutedStatement, call: Call): Promise<Cursor | undefined> {
    const running = this.#router.run(statement, call);
    if (call.maxRows === 0) return running;
    return running.then((cursor) => {
      if (cursor instanceof ProgramCursor) this.#streaming = cursor;
      return cursor;
    });
  }

  async #administer(script: AdminScript, call: Call): Promise<Cursor | undefined> {
    const { client } = this.#state;
    const answers = await administer(this.#state, script);
    if (call.description === 'ifAny') {
      for (const messages of answers) client.write(messages);
      return undefined;
    }
    // The extended protocol has room for one answer. A script's last stands for it.
    const cursor = new ProgramCursor(client, once(answers.at(-1) ?? EMPTY_QUERY), call.description);
    return (await cursor.fetch(call.maxRows)) ? cursor : undefined;
  }

  async #local(command: Exclude<Command, { kind: 'routed' | 'ral' }>, call: Call): Promise<void> {
    const { client } = this.#state;
    if (command.kind === 'setting') return this.control.setting(command, call);
    if (command.kind === 'savepoint') return this.control.savepoint(command, call);
    if (call.description === 'asked') client.write(NO_DATA);
    client.write(command.kind === 'empty' ? EMPTY_QUERY : commandComplete(await this.#tagOf(command)));
  }

  async #tagOf(command: Exclude<Statement, { kind: 'routed' | 'setting' | 'savepoint' }>): Promise<string> {
    if (command.kind === 'begin') return this.control.begin(command);
    if (command.kind === 'deallocate') {
      this.#registry.deallocate(command.name);
      return command.name === undefined ? 'DEALLOCATE ALL' : 'DEALLOCATE';
    }
    if (command.kind !== 'discardAll') return this.control.end(command);
    const { connections, settings } = this.#state;
    if (connections.transaction) throw new SqlError('25001', 'DISCARD ALL cannot run inside a transaction block');
    this.#registry.deallocate(undefined);
    connections.dropPinned();
    connections.release();
    settings.discard();
    await reportParameters(this.#state);
    return 'DISCARD ALL';
  }
}
