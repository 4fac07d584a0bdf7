import type { RuleColumn } from '../../api/encrypt-rule.ts';
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import type { NewColumn } from '../../database/wash.ts';
import { Codec } from './codec.ts';
import { limitOf, newColumn } from './columns.ts';
import { answeringForm, columnNamed, liveForms, namesOf, stampFor } from './forms.ts';
import { missingIndexes, refuseCollidingNulls, successionOf } from './indexes.ts';
import { keyProblem } from './pass.ts';
import type { Change, Storage } from './record.ts';
import { describePart, type Site } from './site.ts';
import { routesOf } from './stages.ts';

/** Where a change leads. */
export interface Destination {
  target: Storage;
  sources: Change['sources'];
}

/** A column that no form has had must be empty, as it will be overwritten. */
export async function refuseColumnsInUse(
  site: Site,
  forms: readonly Form[],
  known: readonly EncryptedColumn[],
): Promise<void> {
  for (const form of forms) {
    const owner = known.find((column) => namesOf(column.forms).includes(form.column));
    const part = owner ? undefined : await site.partWithRow([form.column]);
    limitOf(site, [form]);
    if (!part) continue;
    const cause = `The column ${form.column} of ${describePart(part)} holds values, which would be overwritten`;
    throw new StalledError('ColumnInUse', `${cause}. Name another column, or empty it.`);
  }
}

/** What would break once these forms are emptied, or hold other text. */
export async function refuseDependents(site: Site, change: Pick<Change, 'before' | 'target'>): Promise<void> {
  const succession = await successionOf(site, change.before.columns, change.target.columns);
  const kept = namesOf(change.target.columns.flatMap(liveForms));
  const emptied = [...succession.leaving].filter((column) => !kept.includes(column));
  for (const part of site.parts) {
    await missingIndexes(site, part, succession);
    await refuseCollidingNulls(part, emptied);
    for (const column of succession.leaving) {
      const [dependent] = await part.unit.sql.readDependents(part.table, column);
      if (dependent === undefined) continue;
      const cause = `The ${dependent} needs the values in the column ${column} of ${describePart(part)}`;
      throw new StalledError('ColumnHasDependents', `${cause}. Drop it first.`);
    }
  }
}

/** Queries would silently find fewer rows, so the rule must say that this is meant. */
export function refuseOtherMatches(
  { parts, engine }: Site,
  before: Storage['columns'],
  after: Storage['columns'],
  rule: readonly Pick<RuleColumn, 'name' | 'exactMatch'>[],
): void {
  const agreed = rule.flatMap(({ name, exactMatch }) =>
    exactMatch ? [engine === 'MySQL' ? name.toLowerCase() : name] : [],
  );
  for (const next of after.filter((each) => answeringForm(each).role === 'Cipher' && !agreed.includes(each.name))) {
    const { role, column } = answeringForm(columnNamed({ columns: before }, next.name) ?? next);
    if (role !== 'Plain' || !parts.some(({ columns }) => columns.get(column)?.lenient)) continue;
    throw new StalledError(
      'CollationWouldChange',
      `The collation of ${column} ignores letter case, accents or trailing spaces, and ciphertext cannot: = and LIKE would ` +
        `find fewer rows, and a unique key admit more. If the application can do with that, add EXACT_MATCH=true ` +
        `(exactMatch: true) to the column ${next.name} in the rule.`,
    );
  }
}

async function refuseUnfitTables(site: Site): Promise<void> {
  for (const part of site.parts) {
    const { unit, table } = part;
    if (!(await unit.sql.hasRow(table, []))) continue;
    if (table.key.length === 0) throw keyProblem(part);
    const problem = await unit.sql.triggerProblem(table);
    if (problem) throw new StalledError('TriggerWouldFire', problem);
  }
}

async function refuseOneWay(site: Site, column: EncryptedColumn, source: Form): Promise<void> {
  if ((await Codec.of(site, column, source)).isReversible || !(await site.partWithRow([source.column]))) return;
  const cause = `The column ${source.column} is under ${source.algorithm?.type}, which is one-way`;
  throw new StalledError('OneWayAlgorithm', `${cause}: its values cannot be had back. Roll the job back.`);
}

/** The change to a destination, unless something stands in its way. It only reads. */
export async function preflight(site: Site, { target, sources }: Destination): Promise<Change> {
  const before = { columns: site.record.columns, complete: site.record.complete };
  const add: NewColumn[] = [];
  await refuseUnfitTables(site);
  for (const { before: column, interim, incoming } of routesOf({ before, target })) {
    const source = sources[column.name];
    if (source && interim.some((form) => form.column !== source.column)) await refuseOneWay(site, column, source);
    const taken = before.columns.filter((other) => other !== column).flatMap(({ forms }) => namesOf(forms));
    const shared = namesOf(incoming).find((name) => taken.includes(name));
    if (shared)
      throw new StalledError('ColumnInUse', `The column ${shared} belongs to another one. Name a new column.`);
    await refuseColumnsInUse(site, incoming, [column]);
    for (const form of [...incoming, stampFor(column.name, 'Write', 0)]) {
      const isMissing = site.parts.some(({ columns }) => !columns.has(form.column));
      if (isMissing && (form.role === 'Stamp' || incoming.includes(form))) {
        add.push(await newColumn(site, column, form));
      }
    }
  }
  await refuseDependents(site, { before, target });
  return { stage: 'Announced', before, target, sources, add };
}
