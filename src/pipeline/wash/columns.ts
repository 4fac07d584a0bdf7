import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import type { NewColumn } from '../../database/wash.ts';
import { formType } from '../../rules/ciphers/form-type.ts';
import { logicalType } from '../../rules/ciphers/logical-type.ts';
import type { Output } from './batch.ts';
import { Codec } from './codec.ts';
import { answeringForm, columnNamed, liveForm, liveForms, namesOf } from './forms.ts';
import { dropOwnIndexes } from './indexes.ts';
import type { Site } from './site.ts';

/** The shortest of these physical columns, in any part. */
export function limitOf(site: Site, forms: readonly Form[]): Output['limit'] {
  const limits = forms.flatMap((form) =>
    site.parts.flatMap(({ columns }) => {
      const type = form.role === 'Plain' ? undefined : columns.get(form.column)?.type;
      const length = type === undefined ? undefined : formType(form.column, type, site.engine).length;
      return length === undefined ? [] : [{ column: form.column, length }];
    }),
  );
  return limits.sort((a, b) => a.length - b.length)[0];
}

export async function newColumn(site: Site, column: EncryptedColumn, form: Form): Promise<NewColumn> {
  const { column: name, dataType: type } = form;
  const logical = logicalType(column.dataType ?? 'text', site.engine);
  if (form.role === 'Plain') return { name, type: logical.name, isPlain: true };
  const unicode = form.role === 'Like';
  if (type !== undefined) return { name, type: formType(form.column, type, site.engine).name, unicode };
  const bytes = form.role === 'Stamp' ? 0 : logical.maxBytes;
  const cipher = await site.keyring.cipherOf(form);
  const isFixed = cipher.storedLength(0) === cipher.storedLength(1024);
  return { name, unicode, length: bytes === undefined && !isFixed ? undefined : cipher.storedLength(bytes ?? 0) };
}

export async function addColumns(site: Site, columns: readonly NewColumn[]): Promise<void> {
  await site.eachPart(async (part) => {
    const missing = columns.filter(({ name }) => !part.columns.has(name));
    if (missing.length > 0) await site.alter(part, (sql, table) => sql.addColumns(table, missing));
  });
  await site.refresh();
}

export async function dropColumns(site: Site, columns: readonly string[]): Promise<void> {
  if (columns.length === 0) return;
  await dropOwnIndexes(site, [], columns);
  await site.eachPart(async (part) => {
    const present = columns.filter((name) => part.columns.has(name));
    if (present.length > 0) await site.alter(part, (sql, table) => sql.dropColumns(table, present));
  });
  await site.refresh();
}

/** The form whose default the proxies take for that of the logical column. */
const defaultHolder = (column: EncryptedColumn): Form => liveForm(column, 'Plain') ?? answeringForm(column);

async function handOverDefault(site: Site, now: EncryptedColumn, next: EncryptedColumn): Promise<void> {
  const [from, to] = [defaultHolder(now), defaultHolder(next)];
  if (from.column === to.column) return;
  await site.eachPart(async (part) => {
    const stored = part.columns.get(from.column)?.fallback;
    if (stored === undefined || !part.columns.has(to.column)) return;
    const [text] = (await Codec.of(site, next, to)).encode((await Codec.of(site, now, from)).decode([stored]));
    await site.alter(part, (sql, table) => sql.setDefault(table, to.column, text ?? undefined));
  });
}

async function handOverRequirement(site: Site, now: EncryptedColumn, next: EncryptedColumn): Promise<void> {
  const leaving = namesOf(liveForms(now)).filter((name) => !namesOf(liveForms(next)).includes(name));
  const heir = answeringForm(next).column;
  await site.eachPart(async (part) => {
    const required = leaving.filter((name) => part.columns.get(name)?.required);
    if (required.length > 0 && part.columns.get(heir)?.required === false) {
      await site.alter(part, (sql, table) => sql.setRequired(table, heir, true));
    }
    for (const name of required) await site.alter(part, (sql, table) => sql.setRequired(table, name, false));
  });
}

/** Before other forms go live: a column's DEFAULT and NOT NULL pass to those that will stand for it. */
export async function handOver(site: Site, columns: readonly EncryptedColumn[]): Promise<void> {
  for (const next of columns) {
    const now = columnNamed(site.record, next.name);
    if (!now) continue;
    await handOverDefault(site, now, next);
    await handOverRequirement(site, now, next);
  }
}

/** For forms that no proxy writes any more. */
export async function retire(site: Site, forms: readonly Form[]): Promise<void> {
  if (forms.length === 0) return;
  await dropOwnIndexes(site, forms, []);
  await site.eachPart(async (part) => {
    for (const name of namesOf(forms).filter((each) => part.columns.get(each)?.fallback !== undefined)) {
      await site.alter(part, (sql, table) => sql.setDefault(table, name, undefined));
    }
  });
  await site.refresh();
}
