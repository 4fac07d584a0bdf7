import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import type { Rows } from '../../database/wash.ts';
import { logicalType } from '../../rules/ciphers/logical-type.ts';
import { shardingColumns } from '../../rules/router.ts';
import { refuseTooLong } from './batch.ts';
import { BadValue, Codec } from './codec.ts';
import { limitOf } from './columns.ts';
import { answeringForm, liveForm, liveForms, namesOf, using } from './forms.ts';
import { describePart, type Part, type Site } from './site.ts';
import type { Wanted } from './wanted.ts';

const SAMPLE_ROWS = 200;

const isIn = ({ parts }: Site, column: string): boolean => parts.some(({ columns }) => columns.has(column));

/** Rows are found and placed by these columns, so the database must be able to read them. */
export function refuseKeyColumns({ plan: { layout }, parts, engine }: Site, { name, forms }: Wanted): void {
  const names = [name, ...namesOf(forms)];
  const fold = (column = ''): string => (engine === 'MySQL' ? column.toLowerCase() : column);
  const placing = layout ? [...shardingColumns(layout), layout.keyGenerator?.column].map(fold) : [];
  const identifying = parts.flatMap(({ table }) => table.key.map((column) => fold(column.name)));
  const key = names.find((column) => placing.includes(column) || identifying.includes(column));
  if (key === undefined) return;
  const purpose = placing.includes(key) ? 'a sharding or generated key' : 'part of the primary key';
  throw new StalledError(
    'KeyColumn',
    `The column ${key} is ${purpose}, and cannot be encrypted. Take it out of the rule.`,
  );
}

async function sampling(site: Site, forms: readonly Form[], look: (rows: Rows) => void): Promise<void> {
  for (const part of site.parts.filter(({ columns }) => forms.every((form) => columns.has(form.column)))) {
    const rows = await part.unit.sql.sample(part.table, namesOf(forms), SAMPLE_ROWS);
    try {
      look(rows);
    } catch (error) {
      throw error instanceof BadValue ? error.in(part, rows) : error;
    }
  }
}

const OTHER_KEY = 'Give the rule the algorithm and key that it was written with, or name a new column.';
const LATE_WRITE =
  'It was written as the rule took effect, and may be plaintext. Write the value again through a proxy.';

/** Throws unless what these forms already hold, in a sample of each part, was made with their keys. */
async function proveKeys(
  site: Site,
  column: EncryptedColumn,
  forms: readonly Form[],
  remedy = OTHER_KEY,
): Promise<void> {
  const misfit = (form: Form, row: number): BadValue =>
    new BadValue('KeyDoesNotFit', row, form.column, `was not made with this algorithm and key. ${remedy}`);
  const codecs = await Promise.all(forms.map((form) => Codec.of(site, column, form)));
  const sources = codecs.filter(
    ({ form, isReversible }) => isReversible && (form.role === 'Plain' || form.role === 'Cipher'),
  );
  // With nothing to compare it to, a digest can at least be told from plaintext.
  for (const { form, cipher } of sources.length === 0 ? codecs : []) {
    await sampling(site, [form], ({ columns: [stored = []] }) => {
      const row = stored.findIndex((value) => value?.trimEnd().length !== cipher?.storedLength(0));
      if (row >= 0) throw misfit(form, row);
    });
  }
  for (const source of sources) {
    for (const codec of codecs.filter(({ form }) => form.role !== 'Plain')) {
      await sampling(site, [codec.form, source.form], ({ columns: [stored = [], origin = []] }) => {
        try {
          const { rows } = codec.differences(source.decode(origin), stored);
          const row = rows.find((each) => origin[each] !== null);
          if (row !== undefined && codec !== source) throw misfit(codec.form, row);
        } catch (error) {
          throw error instanceof BadValue && error.column === source.form.column && source.cipher
            ? misfit(source.form, error.row)
            : error;
        }
      });
    }
  }
}

/**
 * Until a proxy hears of a rule, it puts plaintext into a cipher column that has the logical name. So once all have
 * heard, the proof is repeated. Under a later rule, a cipher that does not answer may rightly hold an earlier key's text.
 */
export async function refuseLateWrites(site: Site): Promise<void> {
  const { columns, accepted } = site.record;
  for (const column of columns) {
    const cipher = liveForm(column, 'Cipher');
    if (cipher?.column !== column.name || (cipher.use !== 'Read' && accepted !== undefined)) continue;
    await proveKeys(site, column, [cipher], LATE_WRITE);
  }
}

/** Writes would fail from the moment that a proxy fills a column which is too short. */
export async function refuseShortColumns(site: Site, column: EncryptedColumn, forms: readonly Form[]): Promise<void> {
  const source = await Codec.of(site, column, answeringForm(column));
  for (const form of source.isReversible ? forms : []) {
    const [limit, codec] = [limitOf(site, [form]), await Codec.of(site, column, form)];
    if (!limit) continue;
    await sampling(site, [source.form], ({ columns: [stored = []] }) =>
      refuseTooLong({ limit }, codec.encode(source.decode(stored))),
    );
  }
}

/** What the database writes into a plain column by itself would leave the other forms behind. */
export async function refuseComputed({ parts }: Site, { column }: Form): Promise<void> {
  for (const { unit, table, columns } of parts) {
    if (columns.get(column)?.computed) {
      const cause = `The database computes the column ${column} or its default, which no proxy could then encrypt`;
      throw new StalledError('ComputedColumn', `${cause}. Give it a constant default, or none.`);
    }
    const [setter] = await unit.sql.readSetters(table, column);
    if (setter === undefined) continue;
    const cause = `The ${setter} changes the column ${column} where no proxy can encrypt it`;
    throw new StalledError('ComputedColumn', `${cause}. Leave that change to the application.`);
  }
}

function typeOfPlain({ parts }: Site, plain: Form): string {
  return parts.flatMap(({ columns }) => columns.get(plain.column) ?? [])[0]?.type ?? 'text';
}

/** Beside a PLAIN column, values under the logical name would be neither shown, nor encrypted, nor ever emptied. */
async function unnamedPlain(site: Site, { name, forms }: Wanted, named: Form | undefined): Promise<Form | undefined> {
  if (!isIn(site, name) || namesOf(forms).includes(name)) return undefined;
  if (!named) return { column: name, role: 'Plain', use: 'Write' };
  if (!(await site.partWithRow([name]))) return undefined;
  const cause = `The column ${name} holds values, and the rule would read those of ${named.column} in their place`;
  throw new StalledError('ColumnInUse', `${cause}. Leave PLAIN out of the rule, or drop one of the two columns.`);
}

function mixed(plain: Form, cipher: Form, part: Part): StalledError {
  const cause = `Some rows have a value only in ${plain.column}, and some of ${describePart(part)} only in ${cipher.column}`;
  return new StalledError('FormsDisagree', `${cause}, so neither can answer. Complete one of the two.`);
}

/** The cipher, which comes first, answers. So do the digests that no row lacks. */
async function answeringCipher(site: Site, [cipher, ...digests]: readonly Form[]): Promise<Form[]> {
  if (!cipher) return [];
  const forms = [using('Read', cipher)];
  for (const form of digests) {
    const isEverywhere = site.parts.every(({ columns }) => columns.has(form.column));
    if (!isEverywhere) forms.push(using('Hidden', form));
    else forms.push(using((await site.partWithRow([cipher.column], [form.column])) ? 'Write' : 'Read', form));
  }
  return forms;
}

/** The forms that a column is found in. Plain answers, unless some value is only there as ciphertext. */
export async function adopt(site: Site, wanted: Wanted): Promise<EncryptedColumn> {
  const { name } = wanted;
  const declared = wanted.forms.filter((form) => isIn(site, form.column));
  const named = declared.find(({ role }) => role === 'Plain');
  const plain = (await unnamedPlain(site, wanted, named)) ?? named;
  const derived = declared.filter(({ role }) => role !== 'Plain');
  const cipher = derived.find(({ role }) => role === 'Cipher');
  if (!plain && !cipher) {
    const cause = `The table ${site.plan.table} has none of the columns ${[...new Set([name, ...namesOf(wanted.forms)])].join(', ')}`;
    throw new StalledError('UnknownColumn', `${cause}. Correct the rule, or add the column ${name} first.`);
  }
  const dataType = logicalType(plain ? typeOfPlain(site, plain) : (wanted.dataType ?? 'text'), site.engine).name;
  const column = { name, dataType, forms: [] };
  limitOf(site, derived);
  await proveKeys(site, column, plain ? [plain, ...derived] : derived);
  const onlyCipher = plain && cipher && (await site.partWithRow([cipher.column], [plain.column]));
  if (plain && !onlyCipher)
    return { ...column, forms: [using('Read', plain), ...derived.map((form) => using('Hidden', form))] };
  const forms = await answeringCipher(site, derived);
  if (!plain || !cipher || !onlyCipher) return { ...column, forms };
  if (await site.partWithRow([plain.column], [cipher.column])) throw mixed(plain, cipher, onlyCipher);
  return { ...column, forms: [using(named ? 'Write' : 'Hidden', plain), ...forms] };
}

/** Whether every part has the columns that are written. */
export function hasColumns({ parts }: Site, column: EncryptedColumn): boolean {
  return parts.every(({ columns }) => namesOf(liveForms(column)).every((name) => columns.has(name)));
}

/** Whether tables that were not seen before hold what the record says. Tables that a proxy made, or a job, do. */
export async function fits(site: Site, column: EncryptedColumn): Promise<boolean> {
  const [plain, answering] = [liveForm(column, 'Plain'), answeringForm(column)];
  if (plain && plain !== answering && (await site.partWithRow([plain.column], [answering.column]))) return false;
  try {
    await proveKeys(
      site,
      column,
      liveForms(column).filter(({ use }) => use === 'Read'),
    );
    return true;
  } catch (error) {
    if (error instanceof StalledError && error.reason === 'KeyDoesNotFit') return false;
    throw error;
  }
}
