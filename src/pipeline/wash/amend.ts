// What an edit of a rule can do without a job. Pure.
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import type { LogicalType } from '../../rules/ciphers/logical-type.ts';
import {
  answeredBy,
  answeringForm,
  isComplete,
  liveForm,
  liveForms,
  sameAlgorithm,
  sameForm,
  using,
  withOnly,
} from './forms.ts';
import type { EncryptionRecord, Storage } from './record.ts';
import type { Wanted } from './wanted.ts';

const DERIVED = ['Cipher', 'Assisted', 'Like'] as const;

/** Whether a rule asks for a key that a rotation has left. */
export function isStale({ retired, columns }: EncryptionRecord, wanted: readonly Wanted[]): boolean {
  return wanted.some(({ name, forms }) => {
    const live = liveForms(columns.find((column) => column.name === name));
    const wasLeft = (form: Form): boolean => retired.some((old) => old.name === name && sameForm(old.form, form));
    const isEncrypted = live.some(({ role }) => role === 'Cipher');
    return isEncrypted && forms.some((form) => wasLeft(form) && !live.some((each) => sameForm(each, form)));
  });
}

/** The plain form that goes with a rule. One that is written stays, and one that was removed does not come back. */
export function plainFor(column: EncryptedColumn, wanted: Wanted): Form[] {
  const known = column.forms.filter(({ role }) => role === 'Plain');
  if (known.length === 0) return wanted.forms.filter(({ role }) => role === 'Plain');
  return known.filter(({ use }) => use !== 'Hidden');
}

function changed(name: string, live: Form, wanted: Form | undefined): StalledError {
  const what = !wanted
    ? 'is gone from the rule'
    : sameAlgorithm(live, wanted)
      ? `is now ${wanted.column}`
      : 'has another key or algorithm';
  return new StalledError(
    'KeyChanged',
    `The column ${live.column} of ${name} ${what}, but the stored values have not changed. The earlier rule and keys stay ` +
      'live. Undo the edit, or rotate: run REENCRYPT TABLE WITH RULE, or create an EncryptionJob with the action Reencrypt.',
  );
}

/** New forms are written and do not answer. Only a form that was never complete can be replaced or left out. */
export function amend(storage: Storage, column: EncryptedColumn, wanted: Wanted): EncryptedColumn {
  const forms = plainFor(column, wanted);
  for (const role of DERIVED) {
    const [live, next] = [liveForm(column, role), wanted.forms.find((form) => form.role === role)];
    const isKept = live && next && sameForm(live, next);
    if (live && !isKept && isComplete(storage, live)) throw changed(column.name, live, next);
    if (next) forms.push(isKept ? live : next);
  }
  const taken = forms.find((form) =>
    liveForms(column).some((old) => old.column === form.column && old.role !== form.role),
  );
  if (taken)
    throw new StalledError(
      'ColumnInUse',
      `The column ${taken.column} holds another form of ${column.name}. Name a new column.`,
    );
  const complete = forms.filter((form) => liveForms(column).includes(form) && isComplete(storage, form));
  const role = complete.some((form) => form.role === wanted.answering) ? wanted.answering : answeringForm(column).role;
  const answers = answeredBy(role === 'Plain' ? 'Plain' : 'Cipher', complete);
  return withOnly(column, [...answers, ...forms.filter((form) => !complete.includes(form))]);
}

/** Whether each value of the second type has the same text in the first. */
export function holds(wide: LogicalType, narrow: LogicalType): boolean {
  const family = ({ kind, scale, unsigned }: LogicalType): string =>
    `${kind === 'varchar' ? 'text' : kind} ${scale} ${unsigned}`;
  const isRoomy = (limit: 'size' | 'maxBytes'): boolean => (wide[limit] ?? Infinity) >= (narrow[limit] ?? Infinity);
  return family(wide) === family(narrow) && isRoomy('size') && isRoomy('maxBytes');
}

/** A column that no rule names any more goes back to its plain form, if that is complete, and else stays as it is. */
export function release(storage: Storage, column: EncryptedColumn): EncryptedColumn | undefined {
  const plain = liveForm(column, 'Plain');
  return plain && isComplete(storage, plain) ? withOnly(column, [using('Read', plain)]) : undefined;
}

/** The forms that were complete, and are still written without answering. */
export function stillComplete(before: Storage, columns: readonly EncryptedColumn[]): string[] {
  const complete = before.columns.flatMap(liveForms).filter((form) => isComplete(before, form));
  const kept = columns
    .flatMap(liveForms)
    .filter((form) => form.use === 'Write' && complete.some((old) => sameForm(old, form)));
  return kept.map(({ column }) => column);
}
