import { quoteName, quoteText } from '../../database/postgres/sql.ts';
import type { TransactionType } from '../../ral/statement.ts';
import type { Backend } from '../backend/backend.ts';
import type { PostgresBackend } from '../backend/postgres.ts';
import { ask } from '../backend/reply-stream.ts';
import { carriedText, readCarried } from '../carried.ts';
import type { Hints } from '../hints.ts';

/** How a connection's hints and transaction type reach the node that a statement is forwarded to. */
export const HINTS_SETTING = 'ral.hints';

/** The settings through which the proxy speaks to other nodes and to its own triggers. */
export const isCarried = (name: string): boolean => name.startsWith('ral.');

const RESET = 'RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL';
/** DISCARD ALL, but for the prepared statements, which all clients share. */
const FORGET_CLIENT = `CLOSE ALL; ${RESET}; UNLISTEN *; SELECT pg_advisory_unlock_all(); DISCARD TEMP; DISCARD SEQUENCES`;

/** These may take away the right to set the others. */
const LAST = ['session_authorization', 'role'];

export type Values = ReadonlyMap<string, string>;

export function setAll(values: Values): string {
  const ordered = [...values].sort(([a], [b]) => LAST.indexOf(a) - LAST.indexOf(b));
  return `SELECT ${ordered.map(([name, value]) => `set_config(${quoteText(name)}, ${quoteText(value)}, false)`).join(', ')}`;
}

/** SHOW takes no snapshot, so SET TRANSACTION may still follow. */
export async function readBack(backend: Backend, names: readonly string[]): Promise<Values> {
  const rows = await ask(backend, names.map((name) => `SHOW ${quoteName(name)}`).join('; '));
  return new Map(names.map((name, index) => [name, rows[index]?.[0] ?? '']));
}

/** A client's settings and hints. They follow it to every backend connection, and reach nobody else. */
export abstract class Settings {
  /** What RESET returns to: the start-up packet's values, and the first source's formats. */
  #initial: Values;
  #values: Values;
  #hints: Hints = {};
  #transactionType: TransactionType | undefined;
  /** Replaced at each change, so that one comparison tells whether a connection is up to date. */
  protected imprint = { owner: {} };

  constructor(initial: Values) {
    this.#initial = initial;
    this.#values = initial;
  }

  get initial(): Values {
    return this.#initial;
  }

  get values(): Values {
    return this.#values;
  }

  get hints(): Hints {
    return this.#hints;
  }

  set hints(hints: Hints) {
    this.#hints = hints;
    this.change(new Map());
  }

  /** Unset while the transaction rule's default holds. */
  get transactionType(): TransactionType | undefined {
    return this.#transactionType;
  }

  set transactionType(type: TransactionType) {
    this.#transactionType = type;
    this.change(new Map());
  }

  change(changes: Values): void {
    const text = changes.get(HINTS_SETTING);
    if (text !== undefined) ({ hints: this.#hints, transactionType: this.#transactionType } = readCarried(text));
    this.#values = new Map([...this.#values, ...changes]);
    this.imprint = { owner: this.imprint.owner };
  }

  addDefaults(defaults: Values): void {
    this.#initial = new Map([...defaults, ...this.#initial]);
    this.change(this.#initial);
  }

  /** From here on the client counts as a new one. */
  discard(): void {
    this.#values = this.#initial;
    this.#hints = {};
    this.#transactionType = undefined;
    this.imprint = { owner: {} };
  }

  areOn(backend: Backend): boolean {
    return backend.imprint === this.imprint;
  }

  /** On PostgreSQL, the connection must be outside a transaction. */
  abstract putOn(backend: Backend, isPeer: boolean): Promise<void>;
}

export class PostgresSettings extends Settings {
  async putOn(backend: PostgresBackend, isPeer: boolean): Promise<void> {
    const [imprint, earlier] = [this.imprint, backend.imprint];
    const values = isPeer ? new Map([...this.values, [HINTS_SETTING, carriedText(this)]]) : this.values;
    const steps = values.size > 0 ? [setAll(values)] : [];
    if (earlier && isPeer) {
      await backend.query('DISCARD ALL');
      backend.statements.useSchema(undefined);
    } else if (earlier) steps.unshift(earlier.owner === imprint.owner ? RESET : FORGET_CLIENT);
    if (steps.length > 0) await backend.query(steps.join('; '));
    backend.imprint = imprint;
  }
}
