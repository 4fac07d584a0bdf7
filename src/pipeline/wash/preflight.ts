import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import type { NewColumn } from '../../database/wash.ts';
import { Codec } from './codec.ts';
import { limitOf, newColumn } from './columns.ts';
import { namesOf, stampFor } from './forms.ts';
import { missingIndexes, successionOf } from './indexes.ts';
import { keyProblem } from './pass.ts';
import type { Change, Storage } from './record.ts';
import { describePart, type Site } from './site.ts';
import { routesOf } from './stages.ts';

/** Where a change leads. */
export interface Destination {
  target: Storage;
  sources: Change['sources'];
  /** By physical column: the type that a rule gives it. */
  types: Record<string, string | undefined>;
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
  for (const part of site.parts) {
    await missingIndexes(site, part, succession);
    for (const column of succession.leaving) {
      const [dependent] = await part.unit.sql.readDependents(part.table, column);
      if (dependent === undefined) continue;
      const cause = `The ${dependent} needs the values in the column ${column} of ${describePart(part)}`;
      throw new StalledError('ColumnHasDependents', `${cause}. Drop it first.`);
    }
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

function warnOfCollation({ parts, host }: Site, { name }: EncryptedColumn, source: Form): void {
  if (source.role !== 'Plain' || !parts.some(({ columns }) => columns.get(source.column)?.lenient)) return;
  const warning = `Once the cipher of ${name} answers, = tells apart texts that its collation takes for equal.`;
  if (!host.progress.warnings.includes(warning)) host.progress.warnings.push(warning);
}

/** The change to a destination, unless something stands in its way. It only reads. */
export async function preflight(site: Site, { target, sources, types }: Destination): Promise<Change> {
  const before = { columns: site.record.columns, complete: site.record.complete };
  const add: NewColumn[] = [];
  await refuseUnfitTables(site);
  for (const { before: column, interim, incoming } of routesOf({ before, target })) {
    const source = sources[column.name];
    if (source && interim.some((form) => form.column !== source.column)) await refuseOneWay(site, column, source);
    if (source) warnOfCollation(site, column, source);
    const taken = before.columns.filter((other) => other !== column).flatMap(({ forms }) => namesOf(forms));
    const shared = namesOf(incoming).find((name) => taken.includes(name));
    if (shared)
      throw new StalledError('ColumnInUse', `The column ${shared} belongs to another one. Name a new column.`);
    await refuseColumnsInUse(site, incoming, [column]);
    for (const form of [...incoming, stampFor(column.name, 'Write', 0)]) {
      const isMissing = site.parts.some(({ columns }) => !columns.has(form.column));
      if (isMissing && (form.role === 'Stamp' || incoming.includes(form))) {
        add.push(await newColumn(site, column, form, types[form.column]));
      }
    }
  }
  await refuseDependents(site, { before, target });
  return { stage: 'Announced', before, target, sources, add };
}
