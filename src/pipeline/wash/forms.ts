import { hashOf } from '../../api/digest.ts';
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import type { Storage } from './record.ts';

export const isLive = (form: Form): boolean => form.use !== 'Hidden';

export const using = (use: Form['use'], form: Form): Form => ({ ...form, use });

export const namesOf = (forms: readonly Form[]): string[] => forms.map(({ column }) => column);

export function sameAlgorithm(a: Form, b: Form): boolean {
  return a.role === b.role && hashOf([a.algorithm]) === hashOf([b.algorithm]);
}

export const sameForm = (a: Form, b: Form): boolean => a.column === b.column && sameAlgorithm(a, b);

export function columnNamed({ columns }: Pick<Storage, 'columns'>, name: string): EncryptedColumn | undefined {
  return columns.find((column) => column.name === name);
}

/** The forms that are written and hold the value. */
export function liveForms(column: EncryptedColumn | undefined): Form[] {
  return column?.forms.filter((form) => isLive(form) && form.role !== 'Stamp') ?? [];
}

export function liveForm(column: EncryptedColumn | undefined, role: Form['role']): Form | undefined {
  return liveForms(column).find((form) => form.role === role);
}

export function answeringForm({ name, forms }: EncryptedColumn): Form {
  const form = forms.find(({ role, use }) => use === 'Read' && (role === 'Plain' || role === 'Cipher'));
  if (!form) throw new Error(`No form of the column ${name} answers.`);
  return form;
}

export function isComplete({ complete }: Storage, form: Form): boolean {
  return form.use === 'Read' || (form.use === 'Write' && complete.includes(form.column));
}

/** The column with these forms in place of any in the same physical columns. */
export function withForms(column: EncryptedColumn, forms: readonly Form[]): EncryptedColumn {
  const replaced = column.forms.map((form) => forms.find((each) => each.column === form.column) ?? form);
  return { ...column, forms: [...new Set([...replaced, ...forms])] };
}

/** The column with just these forms live. The others stay, Hidden, as their physical columns do. */
export function withOnly(column: EncryptedColumn, forms: readonly Form[]): EncryptedColumn {
  return withForms(column, [
    ...liveForms(column)
      .filter((form) => !namesOf(forms).includes(form.column))
      .map((form) => using('Hidden', form)),
    ...forms,
  ]);
}

/** Complete forms, with Plain answering or else all the others. */
export function answeredBy(role: 'Plain' | 'Cipher', forms: readonly Form[]): Form[] {
  return forms.map((form) => using((form.role === 'Plain') === (role === 'Plain') ? 'Read' : 'Write', form));
}

/** Short enough for any engine. */
function companion(column: string, purpose: string): string {
  return `${Buffer.byteLength(column) <= 48 ? column : hashOf(column).slice(0, 16)}_ral_${purpose}`;
}

/** It takes values of any length. */
export const shadowOf = ({ dataType: _, ...form }: Form): Form => ({
  ...form,
  column: companion(form.column, 'shadow'),
});

export function stampFor(name: string, use: Form['use'], revision: number): Form {
  const algorithm = { type: 'STAMP', properties: { revision: String(revision) } };
  return { column: companion(name, 'stamp'), role: 'Stamp', use, algorithm };
}

export function stampOf(column: EncryptedColumn | undefined): Form | undefined {
  return column?.forms.find(({ role }) => role === 'Stamp');
}
