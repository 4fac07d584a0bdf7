// Where each kind of job leads.
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import { plainFor } from './amend.ts';
import { Codec } from './codec.ts';
import { answeredBy, answeringForm, columnNamed, isComplete, liveForm, liveForms, namesOf } from './forms.ts';
import type { Destination } from './preflight.ts';
import type { Storage } from './record.ts';
import type { Site } from './site.ts';
import type { Wanted } from './wanted.ts';

const isPlain = ({ role }: Form): boolean => role === 'Plain';

function ending(
  column: EncryptedColumn,
  forms: readonly Form[],
  answering: Wanted['answering'] = 'Cipher',
): EncryptedColumn {
  return { ...column, forms: answeredBy(forms.some(isPlain) ? answering : 'Cipher', forms) };
}

function verified(columns: EncryptedColumn[]): Storage {
  return { columns, complete: namesOf(columns.flatMap(({ forms }) => forms.filter(({ use }) => use === 'Write'))) };
}

function completeForm(storage: Storage, column: EncryptedColumn, role: Form['role']): Form | undefined {
  const form = liveForm(column, role);
  return form && isComplete(storage, form) ? form : undefined;
}

export const encryptedColumns = ({ columns }: Storage): EncryptedColumn[] =>
  columns.filter((column) => liveForm(column, 'Cipher'));

export function toEncrypted({ record }: Site, wanted: readonly Wanted[]): Destination {
  const columns = encryptedColumns(record);
  const answering = (name: string): Wanted['answering'] | undefined =>
    wanted.find((each) => each.name === name)?.answering;
  return {
    target: verified(columns.map((column) => ending(column, liveForms(column), answering(column.name)))),
    sources: Object.fromEntries(
      columns.map((column) => [column.name, completeForm(record, column, 'Plain') ?? answeringForm(column)]),
    ),
  };
}

export function withoutPlaintext({ columns }: Storage): Storage {
  return verified(
    columns.map((column) =>
      ending(
        column,
        column.forms.filter((form) => !isPlain(form)),
      ),
    ),
  );
}

function plainColumnFor(site: Site, column: EncryptedColumn, wanted: Wanted | undefined): Form {
  const known = [...column.forms, ...(wanted?.forms ?? [])].find(isPlain);
  const isTaken =
    namesOf(column.forms).includes(column.name) || site.parts.some(({ columns }) => columns.has(column.name));
  return known ?? { column: isTaken ? `${column.name}_plain` : column.name, role: 'Plain', use: 'Write' };
}

/** The cipher forms go on being written, but count as unverified, so that no rule lets them answer again by itself. */
export function toDecrypted(site: Site, wanted: readonly Wanted[]): Destination {
  const { record } = site;
  const columns = encryptedColumns(record).filter((column) => completeForm(record, column, 'Cipher'));
  const end = (column: EncryptedColumn): EncryptedColumn => {
    const plain = plainColumnFor(
      site,
      column,
      wanted.find(({ name }) => name === column.name),
    );
    return ending(column, [plain, ...liveForms(column).filter((form) => !isPlain(form))], 'Plain');
  };
  return {
    target: { columns: columns.map(end), complete: [] },
    sources: Object.fromEntries(
      columns.map((column) => [column.name, liveForm(column, 'Cipher') ?? answeringForm(column)]),
    ),
  };
}

/** `keepsPlain` is false only for an empty table, where a plain column that the rule does not name holds nothing. */
export async function toRule(site: Site, wanted: readonly Wanted[], keepsPlain = true): Promise<Destination> {
  const { record } = site;
  const columns: EncryptedColumn[] = [];
  const sources: Destination['sources'] = {};
  for (const each of wanted) {
    const column = columnNamed(record, each.name);
    if (!column) {
      throw new StalledError(
        'UnknownColumn',
        `The column ${each.name} is not encrypted yet. Add it to the EncryptRule first.`,
      );
    }
    const plain = keepsPlain || each.forms.some(isPlain) ? plainFor(column, each) : [];
    columns.push(ending(column, [...plain, ...each.forms.filter((form) => !isPlain(form))], each.answering));
    const answering = await Codec.of(site, column, answeringForm(column));
    sources[each.name] = (!answering.isReversible && completeForm(record, column, 'Plain')) || answering.form;
  }
  return { target: verified(columns), sources };
}
