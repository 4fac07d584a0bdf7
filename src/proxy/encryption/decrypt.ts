// SELECT decrypt(table, column, 'ciphertext'), which asks no database.
import { RalError } from '../../api/errors.ts';
import type { Cell } from '../../ral/show/result.ts';
import type { SelectItem, StatementOf } from '../../ral/statement.ts';
import { cipherOfForm } from '../../rules/ciphers/catalog.ts';
import { type Cipher, UndecryptableError } from '../../rules/ciphers/cipher.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import { keysOf } from './keys.ts';

type Select = StatementOf<'SelectDecrypted'>;

export function decryptedColumns({ first }: Select): string[] {
  return first.map(({ alias, value }) => alias ?? (typeof value === 'string' ? '?column?' : 'decrypt'));
}

/** The column is one that stores a form, or a logical one. */
function decrypterOf(
  { encryptedTables, keys }: LiveDatabase,
  table: string,
  name: string,
): NonNullable<Cipher['decrypt']> {
  const columns = encryptedTables.get(table)?.columns ?? [];
  const live = columns.flatMap((column) =>
    column.forms
      .filter(({ role, use }) => role !== 'Plain' && use !== 'Hidden')
      .map((form) => ({ form, of: column.name })),
  );
  const ciphers = live.filter(({ form, of }) => of === name && form.role === 'Cipher');
  const found =
    live.find(({ form }) => form.column === name) ?? ciphers.find(({ form }) => form.use === 'Read') ?? ciphers[0];
  if (!found) {
    throw new RalError(
      'UnknownRule',
      `The table ${table} has no cipher column ${name}. SHOW ENCRYPT RULES lists them.`,
    );
  }
  const { decrypt } = cipherOfForm(found.form, keysOf(keys, found.form));
  if (decrypt) return decrypt;
  throw new RalError(
    'InvalidAlgorithm',
    `${table}.${name} is made by ${found.form.algorithm?.type}, which is one-way.`,
  );
}

/** One bad value does not keep the others back: it gives NULL and a warning. If none decrypts, that is an error. */
export function selectDecrypted(
  database: LiveDatabase,
  { first, unions }: Select,
  warn: (message: string) => void,
): Cell[][] {
  const failures: string[] = [];
  let successes = 0;
  const cell = ({ value }: SelectItem, select: number): Cell => {
    if (typeof value === 'string') return value;
    try {
      const [text = null] = decrypterOf(database, value.table, value.column)([value.ciphertext]);
      successes++;
      return text;
    } catch (error) {
      if (!(error instanceof UndecryptableError)) throw error;
      failures.push(
        `The value in SELECT number ${select} is damaged, or is not under the key of ${value.table}.${value.column}.`,
      );
      return null;
    }
  };
  let rows = [first.map((item) => cell(item, 1))];
  for (const [at, { all, items }] of unions.entries()) {
    if (items.length !== first.length)
      throw new SqlError('42601', 'each UNION query must have the same number of columns');
    rows.push(items.map((item) => cell(item, at + 2)));
    if (!all) rows = [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
  }
  if (failures[0] && successes === 0) throw new SqlError('22000', failures[0]);
  for (const failure of failures) warn(`${failure} It is shown as NULL.`);
  return rows;
}
