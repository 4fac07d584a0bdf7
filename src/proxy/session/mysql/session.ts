import { quoteName } from '../../../database/mysql/sql.ts';
import { SqlError } from '../../errors.ts';
import type { Bound } from '../../sql/statement.ts';
import { NATIVE } from '../../wire/mysql/authentication.ts';
import { eofPacket, MysqlClient, type Presenter } from '../../wire/mysql/client.ts';
import { codesOf, wordsOf } from '../../wire/mysql/errors.ts';
import { Capability, type Hello, type MysqlHandshake } from '../../wire/mysql/handshake.ts';
import { NO_ROWS } from '../../wire/mysql/outcome.ts';
import { Command as Code, HEADER_BYTES, PacketReader, PacketWriter, payloadOf } from '../../wire/mysql/packets.ts';
import { decodeText } from '../../wire/mysql/text.ts';
import { Conversation } from '../conversation.ts';
import { asSqlError, SHUTDOWN } from '../failure.ts';
import type { Login, Services } from '../state.ts';
import { MysqlExecutor } from './executor.ts';
import { logInToMysql } from './login.ts';
import { describe, PreparedStatements } from './prepared.ts';
import type { Neighbour } from './processes.ts';
import { type Command, nextCommand, routedStatement } from './reading.ts';
import { columnPacket, reportOf } from './report.ts';
import { Diagnostics, MysqlState } from './state.ts';

export interface Arrival {
  id: number;
  version: string;
  hello: Hello;
  login: Login;
  /** All MySQL sessions of this node. */
  sessions(): MysqlSession[];
}

/** A session in MySQL's protocol. */
export class MysqlSession extends Conversation implements Neighbour {
  readonly #services: Services;
  readonly #arrival: Arrival;
  readonly #scramble: Buffer;
  readonly #client: MysqlClient;
  #state!: MysqlState;
  #executor!: MysqlExecutor;
  #prepared!: PreparedStatements;
  #takesSeveral: boolean;

  constructor(services: Services, { socket, sequence, scramble }: MysqlHandshake, arrival: Arrival) {
    super();
    this.#services = services;
    this.#arrival = arrival;
    this.#scramble = scramble;
    this.#takesSeveral = this.#has(Capability.MultiStatements);
    const presenter: Presenter = {
      status: () => this.#state.status,
      packetOf: (definition) => columnPacket(definition, this.#state.lastDatabase, arrival.hello.isExtended),
    };
    this.#client = new MysqlClient(socket, sequence, presenter, () => this.cancel());
    this.#start(arrival.login);
  }

  get state(): MysqlState {
    return this.#state;
  }

  terminate(reason = SHUTDOWN): void {
    this.#client.end(this.isAtRest ? undefined : reason);
    this.cancel();
  }

  protected welcome(): undefined {
    this.#client.conclude({});
    this.answered();
  }

  #has(capability: number): boolean {
    return (this.#arrival.hello.capabilities & capability) !== 0;
  }

  /** From here on the client counts as a new one. */
  #start(login: Login): void {
    const { id, version } = this.#arrival;
    this.#state = new MysqlState(this.#services, this.#client, login, id, version);
    this.#executor = new MysqlExecutor(this.#state, () => this.#arrival.sessions());
    this.#prepared = new PreparedStatements(this.#state);
  }

  protected leave(): Promise<void> {
    this.#state.connections.dropPinned();
    return this.#executor.transactions.control.finish(false);
  }

  protected async handle(packet: Buffer): Promise<void> {
    const code = packet[HEADER_BYTES];
    this.begin();
    this.#state.activeAt = performance.now();
    this.#client.isBinary = code === Code.Execute;
    try {
      const work = this.#dispatch(code, new PacketReader(payloadOf(packet), 1));
      if (work) await work;
    } catch (error) {
      await this.#fail(error);
    }
    this.answered();
  }

  #dispatch(code: number | undefined, reader: PacketReader): Promise<void> | undefined {
    const client = this.#client;
    switch (code) {
      case Code.Query:
        return this.#query(decodeText(reader.rest()));
      case Code.Execute:
        return this.#execute(reader);
      case Code.Prepare:
        return this.#describing(() => this.#prepared.prepare(decodeText(reader.rest())));
      case Code.CloseStatement:
        return void this.#prepared.close(reader.int(4));
      case Code.SendLongData:
        return void this.#prepared.addPiece(reader);
      case Code.ResetStatement:
        this.#prepared.reset(reader.int(4));
        return void client.conclude({});
      case Code.Ping:
        return void client.conclude({});
      case Code.InitDatabase:
        return this.#perform({ kind: 'use', database: reader.rest().toString() });
      case Code.Kill:
        return this.#perform({ kind: 'kill', id: String(reader.int(4)), onlyQuery: false });
      case Code.FieldList:
        return this.#describing(() => this.#listFields(reader.string()));
      case Code.ResetConnection:
        return this.#startAnew({ ...this.#state.login, database: this.#state.selected });
      case Code.ChangeUser:
        return this.#changeUser(reader);
      case Code.SetOption:
        this.#takesSeveral = reader.int(2) === 0;
        return void client.send(eofPacket(this.#state.status));
      case Code.Statistics:
        return void client.send(
          new PacketWriter().bytes(Buffer.from(`Uptime: ${Math.floor(process.uptime())}  `)).end(),
        );
      case Code.Quit:
        return void client.end();
      default:
        throw new SqlError('08S01', 'Unknown command', {}, 1047);
    }
  }

  async #query(text: string): Promise<void> {
    if (text.trim() === '') throw new SqlError('42000', 'Query was empty', {}, 1065);
    for (let left = text; left !== '' && !this.#client.closed; ) {
      const [command, rest] = nextCommand(this.#state, left);
      // RAL must work while no unit does, as it may be what mends that. SQL is read again under the servers' sql_mode.
      const learning = (command.kind === 'routed' || command.kind === 'set') && this.#state.learnDefaults();
      if (learning) {
        await learning;
        continue;
      }
      if (rest !== '' && !this.#takesSeveral)
        throw new SqlError('42601', 'the client has not asked for several statements in a query');
      await this.#perform(command, undefined, rest !== '');
      left = rest;
    }
  }

  #execute(reader: PacketReader): Promise<void> {
    const { command, bound, database } = this.#prepared.bind(reader);
    const { selected } = this.#state;
    if (database === undefined || database === selected || command.kind !== 'routed')
      return this.#perform(command, bound);
    this.#state.use(database);
    return this.#perform(command, bound).finally(() => this.#state.use(selected ?? database));
  }

  async #perform(command: Command, bound?: Bound, isMoreToCome = false): Promise<void> {
    const [state, client] = [this.#state, this.#client];
    state.running = command.kind === 'routed' ? command.sql : undefined;
    await this.#executor.run(command, bound);
    const ending = this.#executor.transactions.conclude();
    if (ending) await ending;
    const { facts, raised, generatedKey, insertId } = state;
    const verb = command.kind === 'routed' ? command.verb : '';
    const report = reportOf(verb, client.counts ?? NO_ROWS, this.#has(Capability.FoundRows), raised.count);
    report.insertId = generatedKey === undefined ? insertId : BigInt(generatedKey);
    facts.rowCount = client.rowCount === undefined ? (report.affected ?? 0) : -1;
    const keepsWarnings =
      command.kind === 'showWarnings' ||
      (verb === 'select' && command.kind === 'routed' && command.footprint.tables.length === 0);
    this.#forgetStatement(raised.count > 0 || !keepsWarnings);
    client.conclude(report, isMoreToCome);
    if ('release' in command && command.release) client.end();
  }

  #forgetStatement(showsWarnings: boolean): void {
    const state = this.#state;
    if (showsWarnings && state.raised.count + state.facts.diagnostics.count > 0) {
      state.facts.diagnostics = state.raised;
      state.raised = new Diagnostics();
    }
    state.running = undefined;
    state.generatedKey = undefined;
    state.insertId = 0n;
  }

  async #describing(work: () => Promise<void>): Promise<void> {
    await this.#state.learnDefaults();
    await work();
    await this.#executor.transactions.conclude();
  }

  /** The command-line clients complete names with it. */
  async #listFields(table: string): Promise<void> {
    const { columns } = await describe(this.#state, routedStatement(this.#state, `SELECT * FROM ${quoteName(table)}`));
    for (const column of columns) {
      const payload = payloadOf(columnPacket(column, this.#state.database, this.#arrival.hello.isExtended));
      this.#client.send(new PacketWriter().bytes(payload).value(null).end());
    }
    this.#client.send(eofPacket(this.#state.status));
  }

  async #startAnew(login: Login): Promise<void> {
    await this.leave();
    this.#start(login);
    this.#client.conclude({});
  }

  /** A wrong password ends the connection, so that this is no cheaper way to guess one. */
  async #changeUser(reader: PacketReader): Promise<void> {
    const client = this.#client;
    const receive = async (): Promise<Buffer> => {
      await client.arrival();
      return payloadOf(client.take() ?? Buffer.alloc(HEADER_BYTES));
    };
    try {
      const [user, proof, database] = [reader.string(), reader.bytes(reader.int(1)), reader.string() || undefined];
      const collation = reader.isAtEnd ? this.#arrival.hello.collation : reader.int(2);
      const hello = { user, proof, database, collation, plugin: reader.string() || NATIVE };
      const challenger = { send: (packet: Buffer) => client.send(packet), receive };
      await this.#startAnew(await logInToMysql(challenger, this.#scramble, hello, this.#services.node.view));
    } catch (error) {
      client.end(asSqlError(error));
    }
  }

  async #fail(error: unknown): Promise<void> {
    const [reason, { raised, facts }] = [this.explain(error), this.#state];
    const goesOn = await this.#executor.transactions.recover(reason);
    raised.add(1, [{ level: 'Error', number: String(codesOf(reason)[0]), message: wordsOf(reason) }]);
    facts.rowCount = -1;
    this.#forgetStatement(true);
    if (goesOn) this.#client.fail(reason);
    else this.#client.end(reason);
  }
}
