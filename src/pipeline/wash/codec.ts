import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import { describeKey } from '../../database/row-text.ts';
import type { Rows, Values } from '../../database/wash.ts';
import { type Cipher, UndecryptableError } from '../../rules/ciphers/cipher.ts';
import { InvalidValueError, type LogicalType, logicalType } from '../../rules/ciphers/logical-type.ts';
import { describePart, type Part, type Site } from './site.ts';

/** What is wrong with one value of a batch. */
export class BadValue extends Error {
  readonly reason: string;
  readonly row: number;
  readonly column: string;

  constructor(reason: string, row: number, column: string, message: string) {
    super(message);
    this.reason = reason;
    this.row = row;
    this.column = column;
  }

  /** Names the row by its key, which is never encrypted. */
  in(part: Part, rows: Rows): StalledError {
    const { key } = part.table;
    const row = key.length > 0 ? `the row ${describeKey(key, rows.keyOf(this.row))}` : 'a row';
    return new StalledError(
      this.reason,
      `In ${row} of ${describePart(part)}, the column ${this.column} ${this.message}`,
    );
  }
}

export const MEND_ROW = 'Write the value again through a proxy; the work then goes on by itself.';

/** Turns the values of a logical column into one of its forms, and back. */
export class Codec {
  readonly form: Form;
  readonly cipher: Cipher | undefined;
  readonly #type: LogicalType;
  readonly #isPadded: boolean;

  private constructor(site: Site, form: Form, dataType: string, cipher: Cipher | undefined) {
    this.form = form;
    this.#type = logicalType(dataType, site.engine);
    this.cipher = cipher;
    this.#isPadded = site.parts.some(({ columns }) => /^char(acter)?\(/.test(columns.get(form.column)?.type ?? ''));
  }

  static async of(site: Site, column: Pick<EncryptedColumn, 'dataType'>, form: Form): Promise<Codec> {
    const cipher = form.algorithm && (await site.keyring.cipherOf(form));
    return new Codec(site, form, column.dataType ?? 'text', cipher);
  }

  /** Takes the stored text for the value, which needs no key. */
  static verbatim(site: Site, form: Form): Codec {
    return new Codec(site, form, site.engine === 'MySQL' ? 'longtext' : 'text', undefined);
  }

  get isReversible(): boolean {
    return !this.cipher || this.cipher.decrypt !== undefined;
  }

  encode(values: Values): Values {
    return this.cipher ? this.cipher.encrypt(values) : values;
  }

  decode(stored: Values): Values {
    const bare = this.#unpadded(stored);
    const values = this.cipher ? this.#decrypt(this.cipher, bare) : bare;
    let row = 0;
    try {
      return values.map((value, position) => {
        row = position;
        return value === null ? null : this.#type.canonical(value);
      });
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      throw new BadValue('ValueDoesNotFit', row, this.form.column, `holds no ${this.#type.name}. ${MEND_ROW}`);
    }
  }

  /** The rows in which this form does not hold the value, and what it should hold there. */
  differences(values: Values, stored: Values): { rows: number[]; right: Values } {
    const isFixed = this.cipher?.deterministic === true;
    const expected = isFixed ? this.encode(values) : values;
    const found = isFixed ? this.#unpadded(stored) : this.#decodeLeniently(stored);
    const rows: number[] = [];
    const sought = this.#unpadded(expected);
    for (let row = 0; row < sought.length; row++) if (sought[row] !== found[row]) rows.push(row);
    const wanted = rows.map((row) => expected[row] ?? null);
    return { rows, right: isFixed ? wanted : this.encode(wanted) };
  }

  #unpadded(stored: Values): Values {
    return this.#isPadded ? stored.map((value) => value?.replace(/ +$/, '') ?? null) : stored;
  }

  #decodeLeniently(stored: Values): (string | null | undefined)[] {
    const attempt = (values: Values): Values | undefined => {
      try {
        return this.decode(values);
      } catch (error) {
        if (error instanceof BadValue) return undefined;
        throw error;
      }
    };
    return attempt(stored) ?? stored.map((value) => attempt([value])?.[0]);
  }

  #decrypt(cipher: Cipher, stored: Values): Values {
    const { column, algorithm } = this.form;
    if (!cipher.decrypt) {
      const row = stored.findIndex((value) => value !== null);
      if (row < 0) return stored;
      const cause = `is under ${algorithm?.type}, which is one-way: its values cannot be had back.`;
      throw new BadValue('OneWayAlgorithm', row, column, `${cause} Roll the job back.`);
    }
    try {
      return cipher.decrypt(stored);
    } catch (error) {
      if (!(error instanceof UndecryptableError)) throw error;
      const cause = 'does not decrypt: it is damaged, or under another key.';
      throw new BadValue('Undecryptable', error.index, column, `${cause} ${MEND_ROW}`);
    }
  }
}
