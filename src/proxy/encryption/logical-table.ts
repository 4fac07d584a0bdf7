import type { EncryptedColumn, EncryptedTable, Form } from '../../api/encrypted-table.ts';
import { cipherOfForm } from '../../rules/ciphers/catalog.ts';
import { type Batch, type Cipher, UndecryptableError } from '../../rules/ciphers/cipher.ts';
import { logicalColumns } from '../../rules/ciphers/column-order.ts';
import { InvalidValueError, type LogicalType, logicalType } from '../../rules/ciphers/logical-type.ts';
import { SqlError, unsupported } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { Column, Relation } from '../sql/routing/relation.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import { encryptionEngine } from './engine.ts';
import { type Keys, keysOf } from './keys.ts';

/** A physical column that is kept current. */
export interface LiveForm extends Form {
  /** Plain has none. Throws if its key is missing. */
  readonly cipher: Cipher | undefined;
  /** What the catalog says of it, once it exists. */
  physical: Column | undefined;
}

const CONSTANT = /^\(?(?:('(?:[^']|'')*')|(-?[\d.]+|true|false)|null)\)?(?:::[\w ]+(?:\([\d,]+\))?)*$/i;

/** The value of a default. Undefined unless it is a constant. */
export function constantText(sql: string, syntax: Syntax): string | null | undefined {
  const [matched, quoted, bare] = CONSTANT.exec(sql) ?? [];
  return matched && quoted ? syntax.stringOf(quoted) : matched && (bare ?? null);
}

/** An encrypted column, in the phase that the Topology has it in. */
export class LogicalColumn {
  readonly table: string;
  readonly name: string;
  readonly entry: EncryptedColumn;
  readonly forms: readonly LiveForm[];
  /** The Plain or Cipher form that answers. */
  readonly read: LiveForm;
  /** The form whose row in the catalog stands for it, as that has its indexes. */
  readonly shown: LiveForm;
  readonly #assisted: LiveForm | undefined;
  readonly like: LiveForm | undefined;
  readonly #syntax: Syntax;
  #type: LogicalType | undefined;

  constructor(table: string, entry: EncryptedColumn, forms: readonly LiveForm[], syntax: Syntax) {
    const answering = (wanted: Form['role']): LiveForm | undefined =>
      forms.find(({ role, use }) => role === wanted && use === 'Read');
    const read = answering('Plain') ?? answering('Cipher');
    if (!read) throw new SqlError('55000', `no form of the encrypted column "${table}.${entry.name}" can answer`);
    this.table = table;
    this.name = entry.name;
    this.entry = entry;
    this.forms = forms;
    this.read = read;
    this.#assisted = answering('Assisted');
    this.shown = this.plain ?? this.#assisted ?? read;
    this.like = answering('Like');
    this.#syntax = syntax;
  }

  /** The form that serves =, if any does. */
  get lookup(): LiveForm | undefined {
    if (!this.isSealed) return this.read;
    return this.#assisted ?? (this.read.cipher?.deterministic ? this.read : undefined);
  }

  /** The database cannot read it. */
  get isSealed(): boolean {
    return this.read.role === 'Cipher';
  }

  /** Nothing is made from its value, so the database may compute that. */
  get isOrdinary(): boolean {
    return !this.isSealed && this.forms.length === 1;
  }

  get plain(): LiveForm | undefined {
    return this.forms.find(({ role }) => role === 'Plain');
  }

  get type(): LogicalType {
    this.#type ??= logicalType(this.entry.dataType ?? this.plain?.physical?.type ?? 'text', this.#syntax.engine);
    return this.#type;
  }

  /** What a one-way algorithm made stays as it is. */
  decrypt(stored: Batch): Batch {
    try {
      return this.read.cipher?.decrypt?.(stored) ?? stored;
    } catch (error) {
      throw error instanceof UndecryptableError ? this.damaged() : error;
    }
  }

  damaged(): SqlError {
    return new SqlError('XX001', `a value of the encrypted column "${this.table}.${this.name}" does not decrypt`, {
      H: `"${this.read.column}" was written past the proxy, or under another key. Write the value again.`,
    });
  }

  refusal(what: string, remedy: string): SqlError {
    return unsupported(`the encrypted column "${this.table}.${this.name}" ${what}`, remedy);
  }

  /** Whether leaving it out of an INSERT gives any form a value. */
  get hasDefault(): boolean {
    const isSet = ({ physical }: LiveForm): boolean => constantText(physical?.default ?? 'NULL', this.#syntax) !== null;
    return this.forms.some((form) => isSet(form) || form.physical?.generated);
  }

  get notNull(): boolean {
    return this.forms.some(({ physical }) => physical?.notNull);
  }

  /** Its name in results. MySQL keeps the letter case that a column was made with. */
  get label(): string {
    const spelled = this.plain?.physical?.spelled;
    return spelled?.toLowerCase() === this.name.toLowerCase() ? spelled : this.name;
  }

  /** Adds the column to the reason why a value is refused. */
  reading<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      const message = `${error.message}, for the encrypted column "${this.table}.${this.name}"`;
      throw encryptionEngine(this.#syntax).valueError(error.sqlState, message);
    }
  }

  get default(): string | null {
    const { physical, cipher } = this.plain ?? this.read;
    const text = constantText(physical?.default ?? 'NULL', this.#syntax);
    if (text === undefined || physical?.generated || (cipher && !cipher.decrypt && text !== null)) {
      throw this.refusal('has a default that the proxy cannot encrypt', 'Give its value, or a constant default.');
    }
    return cipher ? (this.decrypt([text])[0] ?? null) : text;
  }
}

const ciphers = new WeakMap<Keys, Map<Form, Cipher>>();

function cipherOf(database: LiveDatabase, form: Form): Cipher | undefined {
  if (form.role === 'Plain') return undefined;
  const known = ciphers.get(database.keys) ?? new Map<Form, Cipher>();
  if (!known.has(form)) ciphers.set(database.keys, known.set(form, cipherOfForm(form, keysOf(database.keys, form))));
  return known.get(form);
}

/** A table with encrypted columns, as applications see it. Its names are folded as the tree's are. */
export class LogicalTable {
  readonly name: string;
  readonly relation: Relation;
  /** Those of the rule, which the table need not have yet. */
  readonly encrypted = new Map<string, LogicalColumn>();
  /** All that it has, in order. */
  readonly columns: readonly string[];
  /** The physical columns that no statement may name. */
  readonly concealed = new Set<string>();

  constructor(database: LiveDatabase, { name, columns }: EncryptedTable, relation: Relation, syntax: Syntax) {
    const fold = (column: string): string => syntax.fold(column);
    this.name = name;
    this.relation = relation;
    for (const entry of columns) {
      const live = entry.forms.filter(({ use }) => use !== 'Hidden');
      const forms = live.map((form) => ({
        ...form,
        get cipher(): Cipher | undefined {
          return cipherOf(database, form);
        },
        physical: relation.columns.get(fold(form.column)),
      }));
      this.encrypted.set(fold(entry.name), new LogicalColumn(name, entry, forms, syntax));
      for (const { column } of entry.forms) this.concealed.add(fold(column));
    }
    for (const logical of this.encrypted.keys()) this.concealed.delete(logical);
    const folded = columns.map((entry) => ({
      name: fold(entry.name),
      follows: entry.follows?.map(fold),
      forms: entry.forms.map((form) => ({ ...form, column: fold(form.column) })),
    }));
    this.columns = logicalColumns(folded, [...relation.columns.keys()]);
  }

  /** Undefined for a table without encrypted columns. Throws if any of its keys is missing. */
  static of(database: LiveDatabase, relation: Relation, syntax: Syntax): LogicalTable | undefined {
    const entry = relation.isSystem ? undefined : entryOf(database, relation.name.table);
    for (const form of entry?.columns.flatMap(({ forms }) => forms) ?? [])
      if (form.use !== 'Hidden') cipherOf(database, form);
    return entry && new LogicalTable(database, entry, relation, syntax);
  }

  noSuchColumn(column: string): SqlError {
    const hint = 'It stores a form of an encrypted column. Use the logical column.';
    const message = `column "${column}" of relation "${this.name}" does not exist`;
    return new SqlError('42703', message, this.concealed.has(column) ? { H: hint } : {});
  }
}

/** An entry without columns only remembers that the table was once encrypted. */
export function entryOf({ encryptedTables }: LiveDatabase, table: string | undefined): EncryptedTable | undefined {
  const entry = encryptedTables.get(table ?? '');
  return entry?.columns.length ? entry : undefined;
}

/** Whether two forms have one type, algorithm and key. */
export function storeAlike(a: LogicalColumn, b: LogicalColumn, formOf: (column: LogicalColumn) => LiveForm): boolean {
  const family = ({ type }: LogicalColumn): string => `${type.kind === 'varchar' ? 'text' : type.kind} ${type.scale}`;
  const [ours, theirs] = [formOf(a).cipher, formOf(b).cipher];
  if (!ours || !theirs || family(a) !== family(b)) return false;
  // Long enough to tell block modes apart.
  const sample = '0'.repeat(64);
  const stored = ours.encrypt([sample]);
  try {
    return theirs.decrypt ? theirs.decrypt(stored)[0] === sample : theirs.encrypt([sample])[0] === stored[0];
  } catch {
    return false;
  }
}
