import type { Listener, Warning } from '../../backend/backend.ts';
import { ask } from '../../backend/reply-stream.ts';
import { SqlError } from '../../errors.ts';
import { engineOfDatabase, type LiveDatabase } from '../../node/view.ts';
import type { Dialect } from '../../sql/dialect.ts';
import { otherDatabase } from '../../sql/mysql/catalog.ts';
import { inLogicalNames } from '../../sql/mysql/error-names.ts';
import { mayAskFacts } from '../../sql/mysql/facts.ts';
import type { RoutedStatement } from '../../sql/statement.ts';
import type { MysqlClient } from '../../wire/mysql/client.ts';
import { Status } from '../../wire/mysql/packets.ts';
import { type Login, type Services, SessionState } from '../state.ts';
import { traitsOf } from './servers.ts';
import { checkValues, MysqlSettings } from './settings.ts';

const MAX_LISTED_WARNINGS = 64;
const UNKNOWN_ERROR = '1105';
const ISOLATION = "SHOW SESSION VARIABLES WHERE Variable_name IN ('tx_isolation', 'transaction_isolation')";

/** The warnings of one statement. */
export class Diagnostics {
  count = 0;
  readonly listed: Warning[] = [];

  add(count: number, listed: readonly Warning[]): void {
    this.count += count;
    this.listed.push(...listed.slice(0, MAX_LISTED_WARNINGS - this.listed.length));
  }
}

/** What a server keeps for a connection. Connections are shared, so the session keeps it instead. */
export class Facts {
  autocommit = true;
  lastInsertId = '0';
  rowCount = -1;
  foundRows = '0';
  selectLimit: string | undefined;
  /** What SET TRANSACTION has said of the next transaction. */
  nextTransaction: string[] = [];
  /** Those that SHOW WARNINGS gives. */
  diagnostics = new Diagnostics();
}

export class MysqlState extends SessionState {
  declare readonly client: MysqlClient;
  declare readonly settings: MysqlSettings;
  readonly id: number;
  facts = new Facts();
  /** Of the statement under way. */
  raised = new Diagnostics();
  insertId = 0n;
  running: string | undefined;
  /** When the last command came. */
  activeAt = performance.now();
  /** Of the servers, once one has answered. */
  version: string;
  #selected: string | undefined;
  #knowsServer = false;
  #systemZone: string | undefined;

  constructor(services: Services, client: MysqlClient, login: Login, id: number, version: string) {
    super(services, client, login, new MysqlSettings(login.settings));
    this.#selected = login.database;
    this.id = id;
    this.version = version;
  }

  get dialect(): Dialect {
    return this.settings.derived.dialect;
  }

  get reading(): string {
    return this.settings.derived.reading;
  }

  /** A statement may be about another, which is then the login's. */
  override get selected(): string | undefined {
    return this.#selected;
  }

  override use(database: string): void {
    this.#selected = database;
    if (this.connections.count === 0 && !this.connections.transaction) this.login.database = database;
  }

  get status(): number {
    const isOpen = this.connections.transaction?.explicit === true;
    const escapes = this.settings.derived.hasEscapes ? 0 : Status.NoBackslashEscapes;
    return (isOpen ? Status.InTransaction : 0) | (this.facts.autocommit ? Status.Autocommit : 0) | escapes;
  }

  setting(name: string): string | undefined {
    const { facts } = this;
    switch (name) {
      case 'database':
        return this.#selected;
      case 'version':
        return this.version;
      case 'system_time_zone':
        return this.#systemZone;
      case 'user':
        return `${this.user.name}@%`;
      case 'connection_id':
        return String(this.id);
      case 'autocommit':
        return String(Number(facts.autocommit));
      case 'in_transaction':
        return String(this.status & Status.InTransaction);
      case 'last_insert_id':
        return facts.lastInsertId;
      case 'row_count':
        return String(facts.rowCount);
      case 'found_rows':
        return facts.foundRows;
      case 'sql_select_limit':
        return facts.selectLimit ?? this.dialect.reads.noLimit;
      case 'warning_count':
        return String(facts.diagnostics.count);
      case 'error_count':
        return String(facts.diagnostics.listed.filter(({ level }) => level === 'Error').length);
      default:
        return this.settings.values.get(name);
    }
  }

  warn(message: string): void {
    this.raised.add(1, [{ level: 'Warning', number: UNKNOWN_ERROR, message }]);
  }

  /** Another node knows nothing of this session's facts, and asks for variables itself as it connects. */
  override mayForward(statement: RoutedStatement): boolean {
    const { assigns, footprint } = statement;
    if (!super.mayForward(statement) || assigns.length > 0) return false;
    return !footprint.functions.some((name) => name.startsWith('@') || mayAskFacts(name));
  }

  async keepsSnapshot(): Promise<boolean> {
    const { members = [], preamble = [] } = this.connections.transaction ?? {};
    const chosen = preamble.findLast((sql) => /isolation/i.test(sql));
    for (const member of members) {
      const isolation = chosen ?? (await ask(member, ISOLATION))[0]?.[1] ?? '';
      if (!/committed/i.test(isolation)) return true;
    }
    return false;
  }

  /** The database that answers what needs no table: the one in use, or else any that the user may use. */
  get answering(): LiveDatabase | undefined {
    const isServed = (one: LiveDatabase | undefined): boolean => one !== undefined && engineOfDatabase(one) === 'MySQL';
    const { databases } = this.view;
    const own = databases.get((this.connections.count > 0 ? this.login.database : this.#selected) ?? '');
    return isServed(own) ? own : this.databaseNames.map((name) => databases.get(name)).find(isServed);
  }

  /** Makes a database the one that the next statement is about. No promise if it is. */
  enter(database: string | undefined): Promise<void> | undefined {
    const { login, connections } = this;
    if (database === login.database) return undefined;
    if (connections.count > 0) throw otherDatabase(database ?? '');
    login.database = database;
    this.visit.end();
    if (connections.transaction) this.visit.begin(this.database);
    return connections.transaction?.restart(this.database, this.newCoordinator());
  }

  /** Units may have different defaults, and one answer must not mix them. No promise once they are known. */
  learnDefaults(): Promise<void> | undefined {
    const database = this.#knowsServer ? undefined : this.answering;
    if (!database) return undefined;
    return traitsOf(this.services.pools, database).then((traits) => {
      const defaults = new Map(['sql_mode', 'time_zone'].map((name) => [name, `'${traits.get(name)}'`]));
      const own = this.settings.values;
      checkValues(defaults);
      this.settings.addDefaults(defaults);
      this.settings.change(own);
      this.version = traits.get('version') ?? this.version;
      this.#systemZone = traits.get('system_time_zone');
      this.#knowsServer = true;
    });
  }

  protected override mayStayOutside(): boolean {
    return true;
  }

  protected inLogicalNames(error: SqlError, database: LiveDatabase): SqlError {
    return inLogicalNames(error, database);
  }

  protected hearing(): Omit<Listener, 'lost'> {
    return {
      warned: (count, listed) => {
        const shown = ({ level, number, message }: Warning): Warning => {
          return { level, number, message: this.explained(new SqlError('01000', message, {}, Number(number))).message };
        };
        this.raised.add(count, listed.map(shown));
      },
      inserted: (id) => {
        this.insertId = id;
      },
    };
  }

  protected twin(login: Login): SessionState {
    return new MysqlState(this.services, this.client, login, this.id, this.version);
  }
}
