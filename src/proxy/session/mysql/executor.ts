import type { Backend } from '../../backend/backend.ts';
import type { MysqlBackend } from '../../backend/mysql.ts';
import { ask } from '../../backend/reply-stream.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { AdminScript } from '../../node/node.ts';
import type { Bound, RoutedStatement } from '../../sql/statement.ts';
import { type Counts, NO_ROWS } from '../../wire/mysql/outcome.ts';
import { administer } from '../admin.ts';
import { Router } from '../router.ts';
import { HINTS_SETTING, type Values } from '../settings.ts';
import { databaseDefinition, databases, grants, warnings } from './answers.ts';
import type { SessionCommand } from './commands.ts';
import { checkDatabase } from './login.ts';
import { kill, type Neighbour, processList } from './processes.ts';
import { type Command, routedStatement } from './reading.ts';
import { CARRIED_VARIABLE, checkValues, readBack } from './settings.ts';
import { standIn } from './stand-in.ts';
import type { MysqlState } from './state.ts';
import { subjectOf } from './subject.ts';
import { Transactions } from './transactions.ts';

type Of<Kind extends SessionCommand['kind']> = SessionCommand & { kind: Kind };

const COMMITS_FIRST = new Set([
  'create',
  'alter',
  'drop',
  'rename',
  'truncate',
  'analyze',
  'optimize',
  'repair',
  'check',
]);
/** Functions of the connection that a statement sets, and their facts. */
const COUNTED = { found_rows: 'foundRows', last_insert_id: 'lastInsertId' } as const;

/** With IGNORE or ON DUPLICATE KEY UPDATE, the key that was made may have gone unused. */
function hasAddedRow(verb: string, { changed, affected }: Counts = NO_ROWS): boolean {
  return affected > (verb === 'upsert' ? 2 * changed : 0);
}

/** RETURNING gets no OK packet, and a trigger keeps what LAST_INSERT_ID(n) has set out of it. */
function mayHideInsertId({ readOnly, verb, sql }: RoutedStatement): boolean {
  if (readOnly || !/^(insert|replace|upsert|update)$/.test(verb)) return false;
  return /\breturning\b|\blast_insert_id\s*\(\s*[^\s)]/i.test(sql);
}

function wrongValue(name: string, value: string): SqlError {
  return new SqlError('42000', `Variable '${name}' can't be set to the value of '${value}'`, {}, 1231);
}

/** Runs one command at a time, whichever protocol brought it. */
export class MysqlExecutor {
  readonly transactions: Transactions;
  readonly #state: MysqlState;
  readonly #router: Router;
  readonly #neighbours: () => readonly Neighbour[];

  constructor(state: MysqlState, neighbours: () => readonly Neighbour[]) {
    this.#state = state;
    this.#neighbours = neighbours;
    this.transactions = new Transactions(state);
    this.#router = new Router(state, this.transactions.control);
  }

  run(command: Command, bound: Bound | undefined): Promise<void> {
    return command.kind === 'routed' ? this.#route(command, bound) : this.#local(command, bound);
  }

  async #local(command: Exclude<Command, RoutedStatement>, bound: Bound | undefined): Promise<void> {
    const state = this.#state;
    switch (command.kind) {
      case 'ral':
        return this.#administer(command.script);
      case 'createDatabase':
        return this.#createDatabase(command);
      case 'begin':
        return this.transactions.begin(command.sql);
      case 'commit':
      case 'rollback':
        return this.transactions.end(command.kind === 'commit', command.chain);
      case 'savepoint':
        return this.transactions.savepoint(command.sql, command.recovers);
      case 'characteristics':
        return command.lasts ? this.#change(command.modes) : this.transactions.prepareNext([...command.modes.values()]);
      case 'set':
        return this.#set(command, bound);
      case 'use':
        checkDatabase(state.view, state.user, command.database);
        return state.use(command.database);
      case 'kill':
        return kill(state, this.#neighbours(), Number(command.id), command.onlyQuery);
      case 'showDatabases':
        return state.client.write(databases(state, command.pattern));
      case 'showDatabase':
        return state.client.write(databaseDefinition(state, command.database));
      case 'showGrants':
        return state.client.write(grants(state));
      case 'showProcesses':
        return state.client.write(processList(state, this.#neighbours(), command.isFull));
      case 'showWarnings':
        return state.client.write(warnings(state, command));
      default:
        return undefined;
    }
  }

  async #route(statement: RoutedStatement, bound: Bound | undefined): Promise<void> {
    const state = this.#state;
    const { footprint, verb, assigns } = statement;
    const subject = subjectOf(state, statement, bound);
    if (subject === undefined) return state.client.write(standIn(state, statement));
    if (COMMITS_FIRST.has(verb)) await this.transactions.end(true, false);
    const entering = state.enter(subject);
    if (entering) await entering;
    if (!COMMITS_FIRST.has(verb) && (footprint.tables.length > 0 || footprint.opaque)) this.transactions.beforeTables();
    if (state.connections.transaction?.peer) await this.#tellPeer(statement);
    const prelude = mayHideInsertId(statement) ? `SET last_insert_id = ${state.facts.lastInsertId}` : undefined;
    await this.#router.run(statement, { bound, keep: true, description: 'ifAny', maxRows: 0, last: true, prelude });
    if (state.client.rowCount !== undefined) state.facts.foundRows = String(state.client.rowCount);
    if (assigns.length > 0) await this.#readBack(assigns);
    if (state.generatedKey !== undefined && !hasAddedRow(verb, state.client.counts)) state.generatedKey = undefined;
    if (state.generatedKey !== undefined) state.facts.lastInsertId = state.generatedKey;
    else if (prelude) await this.#fetchInsertId();
    else if (state.insertId !== 0n) await this.#noteInsertId(statement);
  }

  async #tellPeer({ footprint }: RoutedStatement): Promise<void> {
    if (!footprint.functions.includes('last_insert_id')) return;
    const { connections, facts } = this.#state;
    for (const peer of connections.transaction?.members ?? [])
      await peer.query(`SET last_insert_id = ${facts.lastInsertId}`);
  }

  /** The connection was given the session's value beforehand, so it has the right one whatever the statement did. */
  async #fetchInsertId(): Promise<void> {
    const state = this.#state;
    const before = state.facts.lastInsertId;
    await this.#readBack(['last_insert_id']);
    if (state.facts.lastInsertId !== before) state.insertId ||= BigInt(state.facts.lastInsertId);
  }

  /** An OK packet also gives an id that the client chose, which LAST_INSERT_ID() does not. */
  async #noteInsertId({ footprint }: RoutedStatement): Promise<void> {
    const { connections, database, facts, insertId } = this.#state;
    const latest = connections.latest as Backend;
    const hasRule = footprint.tables.some(
      ({ name, access }) => access === 'write' && database?.tables.get(name)?.type === 'Sharded',
    );
    if (hasRule && !latest.unit.startsWith('@') && !footprint.functions.includes('last_insert_id')) return;
    const [[own] = []] = await ask(latest, 'SELECT LAST_INSERT_ID()');
    if (own === String(insertId)) facts.lastInsertId = own;
  }

  async #readBack(assigns: readonly string[]): Promise<void> {
    const { connections, facts } = this.#state;
    const backend = connections.latest as Backend;
    const counted = assigns.filter((name): name is keyof typeof COUNTED => Object.hasOwn(COUNTED, name));
    const [counts = []] = counted.length > 0 ? await ask(backend, `SELECT ${counted.map((name) => `${name}()`)}`) : [];
    for (const [at, name] of counted.entries()) facts[COUNTED[name]] = counts[at] ?? '0';
    const variables = assigns.filter((name) => !Object.hasOwn(COUNTED, name));
    if (variables.length === 0) return;
    let values: Values = new Map();
    try {
      const found = await readBack(backend, variables);
      checkValues(found);
      values = found;
    } finally {
      // A value that is refused gives way to the former one again.
      await this.#change(values);
    }
  }

  /** The members of a transaction are not made ready again, so they hear at once. */
  async #change(values: Values): Promise<void> {
    const { settings, connections } = this.#state;
    settings.change(values);
    const { members = [], peer } = connections.transaction ?? {};
    for (const member of members) await settings.putOn(member as MysqlBackend, Boolean(peer));
  }

  async #set({ own, rest }: Of<'set'>, bound: Bound | undefined): Promise<void> {
    const state = this.#state;
    if (rest !== undefined && [...own.values()].includes('?'))
      throw unsupported(`${[...own.keys()].join(' and ')} cannot be set from a parameter here`, 'Set it by itself.');
    const values = [...own].map(([name, written]) => [name, this.#plainValue(written, bound)] as const);
    if (rest !== undefined) await this.#route(routedStatement(state, rest), bound);
    for (const [name, value] of values) await this.#setOwn(name, value);
  }

  /** A constant, a parameter or a user variable, as dumps use to put a setting back. */
  #plainValue(written: string, bound: Bound | undefined): string {
    const { settings, dialect } = this.#state;
    if (written === '?') return String(bound?.values[0]);
    const sql = /^@[^@]/.test(written) ? (settings.values.get(written.toLowerCase()) ?? 'NULL') : written;
    const hex = /\bx'(\w*)'/.exec(sql)?.[1];
    return hex === undefined
      ? (dialect.stringOf(sql) ?? sql.replace(/^CAST\((\d+) AS UNSIGNED\)$/, '$1'))
      : Buffer.from(hex, 'hex').toString();
  }

  async #setOwn(name: string, value: string): Promise<void> {
    const { facts, login, dialect } = this.#state;
    if (name === CARRIED_VARIABLE) {
      login.forwarded = true;
      return this.#change(new Map([[HINTS_SETTING, value]]));
    }
    if (name === 'autocommit') {
      if (!/^(0|1|on|off|true|false|default)$/i.test(value)) throw wrongValue(name, value);
      return this.transactions.setAutocommit(!/^(0|off|false)$/i.test(value));
    }
    const isLimit = name === 'sql_select_limit';
    if (isLimit && (/^default$/i.test(value) || value === dialect.reads.noLimit)) facts.selectLimit = undefined;
    else if (/^\d{1,19}$/.test(value)) facts[isLimit ? 'selectLimit' : 'lastInsertId'] = value;
    else throw wrongValue(name, value);
  }

  async #administer(script: AdminScript): Promise<void> {
    const state = this.#state;
    if (state.connections.count === 0) await state.enter(state.selected);
    for (const messages of await administer(state, script)) state.client.write(messages);
  }

  async #createDatabase({ ral, hasOptions }: Of<'createDatabase'>): Promise<void> {
    const state = this.#state;
    await this.#administer(state.services.node.recognize(ral) as AdminScript);
    if (hasOptions) state.warn('A logical database has no character set. Its tables take that of their storage units.');
  }
}
