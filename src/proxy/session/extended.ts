import { SqlError } from '../errors.ts';
import type { Bound } from '../sql/statement.ts';
import { commandComplete, MessageReader, parseRowDescription, rowDescription } from '../wire/messages.ts';
import { BIND_COMPLETE, CLOSE_COMPLETE, NO_DATA, PARSE_COMPLETE, parameterDescription } from '../wire/replies.ts';
import type { Cursor } from './cursor.ts';
import { askDescription, type Description, knownDescription, requireSameColumns } from './descriptions.ts';
import { type Command, Executor, type Registry } from './executor.ts';
import type { PostgresState } from './postgres-state.ts';

const [BIND, EXECUTE, SYNC] = [...Buffer.from('BES')];

interface Prepared {
  command: Command;
  declared: readonly number[];
  named: boolean;
  description: Description | undefined;
}

interface Portal {
  prepared: Prepared;
  bound: Bound;
  /** A Describe that will be answered together with the Execute that follows it. */
  owesDescription: boolean;
  started: boolean;
  cursor: Cursor | undefined;
}

const violation = (message: string): SqlError => new SqlError('08P01', message);

function formatsFor(codes: readonly number[], count: number, what: string): readonly number[] {
  if (codes.some((code) => code !== 0 && code !== 1)) throw new SqlError('22023', 'unsupported format code');
  if (codes.length === count) return codes;
  if (codes.length > 1) throw violation(`bind message has ${codes.length} formats but ${count} ${what}`);
  return new Array<number>(count).fill(codes[0] ?? 0);
}

/** Prepared statements and portals. They belong to the client; a backend hears of one when it is executed there. */
export class ExtendedProtocol implements Registry {
  readonly executor: Executor;
  readonly #state: PostgresState;
  readonly #statements = new Map<string, Prepared>();
  readonly #portals = new Map<string, Portal>();

  constructor(state: PostgresState) {
    this.#state = state;
    this.executor = new Executor(state, this);
  }

  parse(message: Buffer): Promise<void> | undefined {
    const { client } = this.#state;
    const reader = new MessageReader(message);
    const [name, text] = [reader.string(), reader.text()];
    const declared = reader.list(() => reader.unsigned(4));
    if (name === '') this.#statements.delete(name);
    else if (this.#statements.has(name)) throw new SqlError('42P05', `prepared statement "${name}" already exists`);
    const [command, ...more] = this.executor.parse(text) as [Command, ...Command[]];
    if (more.length > 0) throw new SqlError('42601', 'cannot insert multiple commands into a prepared statement');
    this.executor.refuseIfFailed(command);
    const prepared: Prepared = { command, declared, named: name !== '', description: undefined };
    const accept = (): undefined => {
      this.#statements.set(name, prepared);
      client.write(PARSE_COMPLETE);
    };
    // A faulty statement must fail here, or the client would take it for prepared. An unnamed one soon fails anyway.
    const check = prepared.named || client.peek()?.[0] !== BIND ? this.#describe(prepared) : undefined;
    return check instanceof Promise ? check.then(accept) : accept();
  }

  bind(message: Buffer): Promise<void> | undefined {
    const reader = new MessageReader(message);
    const name = reader.string();
    const prepared = this.#statement(reader.string());
    const codes = reader.list(() => reader.int(2));
    const values = reader.list(() => reader.value());
    const resultFormats = reader.list(() => reader.int(2));
    const formats = formatsFor(codes, values.length, 'parameters');
    this.executor.refuseIfFailed(prepared.command);
    if (name !== '' && this.#portals.has(name)) throw new SqlError('42P03', `portal "${name}" already exists`);
    const accept = (description: Description | undefined): undefined => {
      const types = description?.portableTypes ?? [];
      if (types.length !== values.length) {
        throw violation(
          `bind message supplies ${values.length} parameters, but the statement requires ${types.length}`,
        );
      }
      this.#closePortal(name);
      const bound = { types, values, formats, resultFormats };
      this.#portals.set(name, { prepared, bound, owesDescription: false, started: false, cursor: undefined });
      this.#state.client.write(BIND_COMPLETE);
    };
    const description = values.length > 0 || prepared.description ? this.#describe(prepared) : undefined;
    return description instanceof Promise ? description.then(accept) : accept(description);
  }

  describe(message: Buffer): Promise<void> | undefined {
    const { client } = this.#state;
    const reader = new MessageReader(message);
    const [subject, name] = [String.fromCharCode(reader.unsigned(1)), reader.string()];
    if (subject === 'S') return this.#describeStatement(this.#statement(name));
    if (subject !== 'P') throw violation(`invalid DESCRIBE message subtype ${subject}`);
    const portal = this.#portal(name);
    const next = client.peek();
    portal.owesDescription =
      !portal.started && next?.[0] === EXECUTE && new MessageReader(next as Buffer).string() === name;
    return portal.owesDescription ? undefined : this.#describePortal(portal);
  }

  async execute(message: Buffer): Promise<void> {
    const { client } = this.#state;
    const reader = new MessageReader(message);
    const portal = this.#portal(reader.string());
    const maxRows = Math.max(0, reader.int(4));
    if (portal.started) return this.#resume(portal, maxRows);
    // Only the next message tells whether the statement may commit by itself, and no answer is owed before it.
    if (!client.peek()) await client.arrival();
    if (client.closed) return;
    const { prepared, bound, owesDescription } = portal;
    const description = owesDescription ? 'asked' : 'none';
    const last = client.peek()?.[0] === SYNC;
    portal.started = true;
    portal.cursor = await this.executor.run(prepared.command, {
      bound,
      keep: prepared.named,
      description,
      maxRows,
      last,
    });
  }

  close(message: Buffer): undefined {
    const reader = new MessageReader(message);
    const [subject, name] = [String.fromCharCode(reader.unsigned(1)), reader.string()];
    if (subject === 'S') this.#statements.delete(name);
    else if (subject === 'P') this.#closePortal(name);
    else throw violation(`invalid CLOSE message subtype ${subject}`);
    this.#state.client.write(CLOSE_COMPLETE);
  }

  deallocate(name: string | undefined): void {
    if (name === undefined) this.#statements.clear();
    else if (this.#statement(name)) this.#statements.delete(name);
  }

  closePortals(): void {
    if (this.#portals.size > 0) for (const name of this.#portals.keys()) this.#closePortal(name);
  }

  #closePortal(name: string): void {
    this.#portals.get(name)?.cursor?.close();
    this.#portals.delete(name);
  }

  #statement(name: string): Prepared {
    const prepared = this.#statements.get(name);
    if (prepared) return prepared;
    throw new SqlError(
      '26000',
      `${name === '' ? 'unnamed prepared statement' : `prepared statement "${name}"`} does not exist`,
    );
  }

  #portal(name: string): Portal {
    const portal = this.#portals.get(name);
    if (portal) return portal;
    throw new SqlError('34000', `portal "${name}" does not exist`);
  }

  /** Not a promise while the schema is as it was. */
  #describe(prepared: Prepared): Description | Promise<Description> {
    const state = this.#state;
    const { command, declared, description: earlier } = prepared;
    if (earlier && earlier.database === state.database && !state.connections.transaction?.changedSchema) return earlier;
    const adopt = (description: Description): Description => {
      if (earlier) requireSameColumns(earlier, description);
      // The client encodes its parameters by the types that it was told first.
      prepared.description = earlier ? { ...earlier, database: description.database } : description;
      return prepared.description;
    };
    const known = knownDescription(state, command, declared);
    if (known) return adopt(known);
    this.executor.refuseIfFailed(command);
    return Promise.resolve(this.executor.makeWay()).then(async () =>
      adopt(await askDescription(state, command, declared)),
    );
  }

  async #describeStatement(prepared: Prepared): Promise<void> {
    const { types, row } = await this.#describe(prepared);
    this.#state.client.write(Buffer.concat([parameterDescription(types), row ?? NO_DATA]));
  }

  async #describePortal({ prepared, bound }: Portal): Promise<void> {
    const { row } = await this.#describe(prepared);
    const fields = row ? parseRowDescription(row) : [];
    const formats = row ? formatsFor(bound.resultFormats, fields.length, 'result columns') : [];
    this.#state.client.write(
      row ? rowDescription(fields.map((field, index) => ({ ...field, format: formats[index] ?? 0 }))) : NO_DATA,
    );
  }

  async #resume(portal: Portal, maxRows: number): Promise<void> {
    const { cursor, prepared } = portal;
    this.executor.refuseIfFailed(prepared.command);
    if (cursor) {
      await this.executor.makeWay(cursor);
      if (await cursor.fetch(maxRows)) return;
      cursor.close();
      portal.cursor = undefined;
    } else if (prepared.command.kind === 'routed' && prepared.command.readOnly) {
      this.#state.client.write(commandComplete('SELECT 0'));
    } else throw new SqlError('55000', 'the portal has been run to its end');
  }
}
