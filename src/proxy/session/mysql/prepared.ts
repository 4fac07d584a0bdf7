import { SqlError } from '../../errors.ts';
import { withPlainParameters } from '../../sql/mysql/syntax/script.ts';
import { fieldsOf } from '../../sql/replies.ts';
import type { Bound } from '../../sql/statement.ts';
import { MAX_MESSAGE_BYTES } from '../../wire/client-connection.ts';
import { type Definition, definitionOf } from '../../wire/mysql/fields.ts';
import { OK, type PacketReader, PacketWriter } from '../../wire/mysql/packets.ts';
import { parameterDefinition, readParameters } from '../../wire/mysql/parameters.ts';
import { askDescription, knownDescription } from '../descriptions.ts';
import { type Command, nextCommand } from './reading.ts';
import type { MysqlState } from './state.ts';
import { subjectOf } from './subject.ts';

const MAX_STATEMENTS = 16_382;
const MAX_PARAMETERS = 0xffff;
/** MariaDB's clients execute a statement before they know its id. */
const LATEST = 0xffff_ffff;

interface Prepared {
  text: string;
  command: Command;
  /** What it was read under. */
  reading: string;
  selectLimit: string | undefined;
  /** A statement stays in the database that was in use when it was prepared. */
  database: string | undefined;
  parameterCount: number;
  types: readonly number[];
  /** Values that came in pieces, for the next execution. */
  sent: Map<number, Buffer[]>;
  sentBytes: number;
}

/** The types of a command's parameters, and its columns. */
export async function describe(
  state: MysqlState,
  command: Command,
): Promise<{ types: readonly number[]; columns: Definition[] }> {
  const subject = command.kind === 'routed' ? subjectOf(state, command) : undefined;
  if (command.kind !== 'ral' && (command.kind !== 'routed' || subject === undefined)) return { types: [], columns: [] };
  if (subject !== undefined) await state.enter(subject);
  const { types, row } = knownDescription(state, command, []) ?? (await askDescription(state, command, []));
  return { types, columns: fieldsOf(row).map(definitionOf) };
}

/** A client's prepared statements. A server hears of one when it is executed there. */
export class PreparedStatements {
  readonly #state: MysqlState;
  readonly #statements = new Map<number, Prepared>();
  #made = 0;

  constructor(state: MysqlState) {
    this.#state = state;
  }

  async prepare(text: string): Promise<void> {
    const state = this.#state;
    const id = ++this.#made;
    if (this.#statements.size >= MAX_STATEMENTS)
      throw new SqlError(
        '42000',
        `Can't create more than ${MAX_STATEMENTS} statements in one session`,
        { H: 'Close some.' },
        1461,
      );
    const read = this.#read(text);
    const { command } = read;
    const parameterCount = command.kind === 'ral' ? 0 : withPlainParameters(text, state.dialect).order.length;
    if (parameterCount > MAX_PARAMETERS)
      throw new SqlError('HY000', 'Prepared statement contains too many placeholders', {}, 1390);
    const { types, columns } = await describe(state, command);
    this.#statements.set(id, {
      ...read,
      text,
      database: state.selected,
      parameterCount,
      types: [],
      sent: new Map(),
      sentBytes: 0,
    });
    const { client } = state;
    client.send(new PacketWriter().int(OK, 1).int(id, 4).int(columns.length, 2).int(parameterCount, 2).int(0, 3).end());
    client.sendDefinitions(Array.from({ length: parameterCount }, (_, at) => parameterDefinition(types[at])));
    client.sendDefinitions(columns);
  }

  /** Reads a COM_STMT_EXECUTE. A cursor that it asks for is not opened, which the protocol allows: all rows come at once. */
  bind(reader: PacketReader): { command: Command; bound: Bound; database: string | undefined } {
    const prepared = this.#statement(reader.int(4));
    const { reading, facts } = this.#state;
    if (prepared.reading !== reading || prepared.selectLimit !== facts.selectLimit)
      Object.assign(prepared, this.#read(prepared.text));
    const { command, database, sent, sentBytes } = prepared;
    if (sent.size > 0) this.#forgetPieces(prepared);
    if (sentBytes > MAX_MESSAGE_BYTES)
      throw new SqlError('08S01', `the parameters have more than ${MAX_MESSAGE_BYTES / 2 ** 20} MiB`, {}, 1153);
    reader.bytes(5);
    const bound = readParameters(reader, prepared.parameterCount, prepared.types, sent);
    prepared.types = bound.types;
    return { command, bound, database };
  }

  /** It has no answer, so a fault shows at the execution. */
  addPiece(reader: PacketReader): void {
    const [prepared, parameter, piece] = [this.#statements.get(reader.int(4)), reader.int(2), reader.rest()];
    if (!prepared) return;
    prepared.sentBytes += piece.length;
    const pieces = prepared.sent.get(parameter) ?? [];
    prepared.sent.set(parameter, pieces);
    if (prepared.sentBytes <= MAX_MESSAGE_BYTES) pieces.push(piece);
  }

  reset(id: number): void {
    this.#forgetPieces(this.#statement(id));
  }

  close(id: number): void {
    this.#statements.delete(id);
  }

  #forgetPieces(prepared: Prepared): void {
    Object.assign(prepared, { sent: new Map(), sentBytes: 0 });
  }

  #read(text: string): Pick<Prepared, 'command' | 'reading' | 'selectLimit'> {
    const { reading, facts } = this.#state;
    const [command, rest] = nextCommand(this.#state, text);
    if (rest !== '') throw new SqlError('42601', 'a prepared statement cannot hold several');
    return { command, reading, selectLimit: facts.selectLimit };
  }

  #statement(id: number): Prepared {
    const prepared = this.#statements.get(id === LATEST ? this.#made : id);
    if (prepared) return prepared;
    throw new SqlError('HY000', `Unknown prepared statement handler (${id})`, {}, 1243);
  }
}
