import { hashOf } from '../../api/digest.ts';
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import type { Index } from '../../database/wash.ts';
import { columnNamed, liveForms, namesOf, sameForm } from './forms.ts';
import { describePart, type Part, type Site } from './site.ts';

const MADE_HERE = /_ral[0-9a-f]{8}$/;

/** By physical column: the one that takes its place. Undefined if none can be looked up. */
type Heirs = Map<string, string | undefined>;

export interface Succession {
  equality: Heirs;
  like: Heirs;
  /** The columns that will no longer be written. */
  leaving: Set<string>;
}

async function lookupForm(site: Site, forms: readonly Form[]): Promise<Form | undefined> {
  for (const role of ['Plain', 'Assisted', 'Cipher']) {
    for (const form of forms.filter((each) => each.role === role)) {
      if (role === 'Plain' || (await site.keyring.cipherOf(form)).deterministic) return form;
    }
  }
  return undefined;
}

/** Which form finds rows in place of which. Where Plain answers in the end, the cipher forms are served all the same. */
export async function successionOf(
  site: Site,
  before: readonly EncryptedColumn[],
  after: readonly EncryptedColumn[],
): Promise<Succession> {
  const succession: Succession = { equality: new Map(), like: new Map(), leaving: new Set() };
  for (const column of after) {
    const [old, next] = [liveForms(columnNamed({ columns: [...before] }, column.name)), liveForms(column)];
    const turnsPlain = next.some(
      (form) =>
        form.role === 'Plain' &&
        form.use === 'Read' &&
        (next.length === 1 || !old.some(({ role, use }) => role === 'Plain' && use === 'Read')),
    );
    const candidates = next.filter(({ role }) => (role === 'Plain') === turnsPlain);
    const heir = await lookupForm(site, candidates);
    const like = candidates.find(({ role }) => role === 'Like');
    for (const form of old) {
      if (form.role !== 'Like') succession.equality.set(form.column, heir?.column);
      if (like && (form.role === 'Like' || form.role === 'Plain')) succession.like.set(form.column, like.column);
      if (!next.some((kept) => sameForm(kept, form))) succession.leaving.add(form.column);
    }
  }
  return succession;
}

const columnsIn = ({ parts, notNull, bound }: Index): string[] => [
  ...parts.flatMap((part) => ('column' in part ? [part.column] : [])),
  ...notNull,
  ...bound,
];

const shapeOf = ({ parts, notNull, nullsCollide, rest }: Index): string => hashOf([parts, notNull, nullsCollide, rest]);

/** Undefined if some column of it has no heir. */
function inherited(part: Part, index: Index, heirs: Heirs): Index | undefined {
  const used = columnsIn(index).filter((column) => heirs.has(column) && heirs.get(column) !== column);
  if (used.some((column) => heirs.get(column) === undefined || index.bound.includes(column))) return undefined;
  if (used.length === 0) return index;
  const heirOf = (column: string): string => heirs.get(column) ?? column;
  const parts = index.parts.map((each) =>
    'column' in each && used.includes(each.column) ? { column: heirOf(each.column) } : each,
  );
  const next = { ...index, parts, notNull: index.notNull.map(heirOf) };
  const readable = `${part.table.table}_${heirOf(used[0] ?? '')}`.replace(/\W/g, '').slice(0, 48);
  return { ...next, name: `${readable}_ral${hashOf([part.table.table, shapeOf(next), next.unique]).slice(0, 8)}` };
}

function forLike(part: Part, index: Index, { like, equality }: Succession): Index | undefined {
  const [first] = columnsIn(index);
  if (first === undefined || !like.has(first) || (equality.has(first) && !index.servesLike)) return undefined;
  return inherited(part, { ...index, unique: false }, new Map([...equality, ...like]));
}

/** The indexes that a part lacks. Throws if a unique one would stop holding, and warns of any other without an heir. */
export async function missingIndexes(site: Site, part: Part, succession: Succession): Promise<Index[]> {
  const present = (await part.unit.sql.readIndexes(part.table)).filter(({ valid }) => valid);
  const missing: Index[] = [];
  for (const index of present) {
    const heir = inherited(part, index, succession.equality);
    if (!heir) reportOrphan(site, part, index, succession);
    for (const wanted of [heir, forLike(part, index, succession)].filter((each) => each !== undefined)) {
      const serves = (other: Index): boolean => shapeOf(other) === shapeOf(wanted) && (other.unique || !wanted.unique);
      if (![...present, ...missing].some(serves)) missing.push(wanted);
    }
  }
  return missing;
}

function reportOrphan({ host: { progress } }: Site, part: Part, index: Index, { leaving }: Succession): void {
  const cause = `The index ${index.name} of ${describePart(part)} cannot serve the new forms`;
  if (index.unique && columnsIn(index).some((column) => leaving.has(column))) {
    const remedy = 'Give the rule an assisted-query column, make the index one of whole columns, or drop it';
    throw new StalledError('IndexCannotFollow', `${cause}, and its values would no longer be unique. ${remedy}.`);
  }
  if (!progress.warnings.some((warning) => warning.startsWith('The index'))) progress.warnings.push(`${cause}.`);
}

/** Every row would be the duplicate of another, once these columns are NULL in all. */
export async function refuseCollidingNulls(part: Part, emptied: readonly string[]): Promise<void> {
  for (const index of emptied.length > 0 ? await part.unit.sql.readIndexes(part.table) : []) {
    const column = index.unique && index.nullsCollide && columnsIn(index).find((name) => emptied.includes(name));
    if (!column) continue;
    const cause = `The index ${index.name} of ${describePart(part)} takes NULLs for duplicates, so ${column} cannot be emptied`;
    const remedy = 'Drop it, once a job that keeps the column has built its counterpart';
    throw new StalledError('ColumnHasDependents', `${cause}. ${remedy}.`);
  }
}

export async function buildIndexes(site: Site, succession: Succession): Promise<void> {
  await site.eachPart(async (part) => {
    for (const index of await missingIndexes(site, part, succession)) {
      await site
        .alter(part, (sql, table) => sql.createIndex(table, index))
        .catch((error: unknown) => {
          // The database's own message would quote the value.
          if (!part.unit.sql.isRefusal(error)) throw error;
          const cause = `An index on ${columnsIn(index).join(', ')} of ${describePart(part)} cannot be built`;
          throw new StalledError(
            'IndexCannotFollow',
            `${cause}, as values are too long or, in that column, equal. Mend the rows, or give it an exact collation.`,
          );
        });
    }
  });
}

/** Values go stale in a column that is not written, and must not collide with those of a later time. */
export async function dropOwnIndexes(site: Site, forms: readonly Form[], dropped: readonly string[]): Promise<void> {
  await site.eachPart(async (part) => {
    for (const index of await part.unit.sql.readIndexes(part.table)) {
      const uses = (names: readonly string[]): boolean => columnsIn(index).some((column) => names.includes(column));
      const isDue = uses(dropped) || (MADE_HERE.test(index.name) && uses(namesOf(forms)));
      if (isDue) await site.alter(part, (sql, table) => sql.dropIndex(table, index.name));
    }
  });
}
