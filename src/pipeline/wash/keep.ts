import { hashOf } from '../../api/digest.ts';
import type { EncryptedColumn } from '../../api/encrypted-table.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import type { NewColumn } from '../../database/wash.ts';
import { logicalType } from '../../rules/ciphers/logical-type.ts';
import {
  adopt,
  fits,
  hasColumns,
  refuseComputed,
  refuseKeyColumns,
  refuseLateWrites,
  refuseShortColumns,
} from './adopt.ts';
import { advance, announce, tidy } from './advance.ts';
import { amend, holds, isStale, release, stillComplete } from './amend.ts';
import { Changer } from './change.ts';
import { addColumns, newColumn, retire } from './columns.ts';
import { toRule } from './destination.ts';
import {
  answeredBy,
  answeringForm,
  columnNamed,
  isComplete,
  liveForm,
  liveForms,
  namesOf,
  sameForm,
  using,
  withForms,
} from './forms.ts';
import { buildIndexes, successionOf } from './indexes.ts';
import { preflight, refuseColumnsInUse, refuseOtherMatches } from './preflight.ts';
import type { EncryptionRecord, Storage } from './record.ts';
import { type Site, tablesIn } from './site.ts';
import { type Rule, resolveRule, type Wanted } from './wanted.ts';

export interface Keeping {
  columns: EncryptedColumn[];
  /** The rule asks for keys that a rotation has left, and was ignored. */
  isStale: boolean;
}

async function update(site: Site, changes: Partial<EncryptionRecord>): Promise<void> {
  if (hashOf({ ...site.record, ...changes }) !== hashOf(site.record)) await advance(site, changes);
}

/** Finishes or undoes a change that nobody drives any more. */
export async function settle(site: Site): Promise<void> {
  if (!site.record.change) return;
  const changer = await Changer.resume(site, site.record.change);
  if (!changer.isEnding) await changer.undo();
  await changer.finish();
}

/** A table whose ShardingRule is gone looks as if it had been dropped. */
async function refuseLostTables({ record, units, plan }: Site): Promise<void> {
  for (const each of units) {
    const { endpoint, sql } = each;
    const [found] = await tablesIn(
      each,
      record.parts.flatMap(({ unit, table }) => (unit === endpoint.unit ? [table] : [])),
    );
    if (found && (await sql.hasRow(found, []))) {
      const cause = `The rows of ${plan.table} are in ${endpoint.unit}.${found.table}, where no rule places them`;
      throw new WaitingError('WaitingForTable', `${cause}. Its encryption stays as it is until one does.`);
    }
  }
}

/** With no table, nothing is stored, and a proxy makes the columns when it is created. */
async function followFreely(site: Site, wanted: readonly Wanted[]): Promise<void> {
  const columns = wanted.map(({ name, dataType, forms, answering }) => ({
    name,
    ...(dataType !== undefined && { dataType: logicalType(dataType, site.engine).name }),
    forms: answeredBy(forms.some(({ role }) => role === 'Plain') ? answering : 'Cipher', forms),
  }));
  const complete = namesOf(columns.flatMap(({ forms }) => forms.filter(({ use }) => use === 'Write')));
  await update(site, { columns, complete, parts: [], accepted: hashOf(wanted) });
}

/** The columns as the tables hold them. Where the record says otherwise, or nothing, the rule's keys must be proven. */
async function survey(site: Site, wanted: readonly Wanted[]): Promise<EncryptedColumn[]> {
  const isNew = hashOf(site.partNames) !== hashOf(site.record.parts);
  const isEdited = site.record.accepted !== hashOf(wanted);
  const exists = (name: string): boolean => site.parts.some(({ columns }) => columns.has(name));
  const columns: EncryptedColumn[] = [];
  for (const column of site.record.columns) {
    const given = wanted.find(({ name }) => name === column.name);
    const isTrue = hasColumns(site, column) && !(isNew && given && !(await fits(site, column)));
    const stamps = column.forms.filter(({ role, column: name }) => role === 'Stamp' && exists(name));
    if (!isTrue && given) columns.push(withForms(await adopt(site, given), stamps));
    else if (namesOf(column.forms).some(exists))
      columns.push(await withType(site, column, isEdited ? given : undefined));
  }
  for (const given of wanted) if (!columnNamed(site.record, given.name)) columns.push(await adopt(site, given));
  return columns;
}

/** A plain column may have been widened, or been made with the table. Without one, the rule may widen the type. */
async function withType(site: Site, column: EncryptedColumn, wanted: Wanted | undefined): Promise<EncryptedColumn> {
  const { parts, engine } = site;
  const plain = parts[0]?.columns.get(liveForm(column, 'Plain')?.column ?? '')?.type;
  if (plain !== undefined) return { ...column, dataType: logicalType(plain, engine).name };
  if (wanted?.dataType === undefined) return column;
  const [now, next] = [logicalType(column.dataType ?? 'text', engine), logicalType(wanted.dataType, engine)];
  if (holds(next, now) || !(await site.partWithRow([answeringForm(column).column])))
    return { ...column, dataType: next.name };
  const cause = `The values of ${column.name} are stored as ${now.name}, which stays live, and ${next.name} may not hold them`;
  throw new StalledError(
    'TypeChanged',
    `${cause}. Give the rule DATA_TYPE='${now.name}', or a wider type of that kind.`,
  );
}

/** An index that was made since the last job is only on the form that answered then. */
async function carryIndexes(site: Site, before: Storage, after: readonly EncryptedColumn[]): Promise<void> {
  const moving = after.flatMap((next) => {
    const now = columnNamed(before, next.name) ?? next;
    const isReleased = liveForm(now, 'Cipher') && !liveForm(next, 'Cipher');
    if (!isReleased && answeringForm(now).role === answeringForm(next).role) return [];
    const complete = liveForms(now).filter((form) => isComplete(before, form));
    return { ...next, forms: next.forms.filter((form) => complete.some((old) => sameForm(old, form))) };
  });
  if (moving.length > 0) await buildIndexes(site, await successionOf(site, before.columns, moving));
}

/** What the rule asks for, as far as that takes no pass over the rows. */
async function followSafely(site: Site, found: EncryptedColumn[], wanted: readonly Wanted[]): Promise<void> {
  const complete = stillComplete(site.record, found);
  const next = found.map((column) => {
    const given = wanted.find(({ name }) => name === column.name);
    return given
      ? amend({ columns: found, complete }, column, given)
      : (release({ columns: found, complete }, column) ?? column);
  });
  refuseOtherMatches(site, found, next, wanted);
  const [announced, additions]: [EncryptedColumn[], NewColumn[]] = [[], []];
  for (const [position, column] of found.entries()) {
    const fresh = liveForms(next[position]).filter((form) => !liveForms(column).some((old) => sameForm(old, form)));
    const plain = liveForm(column, 'Plain');
    if (plain && fresh.length > 0) await refuseComputed(site, plain);
    await refuseColumnsInUse(site, fresh, [column]);
    await refuseShortColumns(site, column, fresh);
    const missing = fresh.filter((form) => site.parts.some(({ columns }) => !columns.has(form.column)));
    for (const form of missing) additions.push(await newColumn(site, column, form));
    // Being announced also gives a form's key the time to reach the proxies.
    const unseen = fresh.filter((form) => !namesOf(liveForms(column)).includes(form.column));
    announced.push(
      withForms(
        column,
        unseen.map((form) => using('Hidden', form)),
      ),
    );
  }
  await carryIndexes(site, { columns: found, complete }, next);
  await update(site, { columns: announced, complete, parts: site.partNames });
  if (additions.length > 0) await addColumns(site, additions);
  await update(site, { columns: next, complete: stillComplete(site.record, next) });
  const left = found.flatMap((column, position) =>
    liveForms(column).filter((form) => !namesOf(liveForms(next[position])).includes(form.column)),
  );
  await retire(site, left);
}

/** An empty table goes the way of a job, at once, so a row that arrives meanwhile is no special case. */
async function followEmpty(site: Site, wanted: readonly Wanted[]): Promise<void> {
  const destination = await toRule(site, wanted, false);
  const shapeOf = (column: EncryptedColumn | undefined): string[] => liveForms(column).map(hashOf).sort();
  const isThere = (column: EncryptedColumn): boolean =>
    hashOf(shapeOf(column)) === hashOf(shapeOf(columnNamed(site.record, column.name)));
  if (destination.target.columns.every(isThere)) return;
  refuseOtherMatches(site, site.record.columns, destination.target.columns, wanted);
  const changer = await Changer.begin(site, await preflight(site, destination));
  await changer.writeBoth();
  await changer.fill();
  await changer.switchReads();
  await changer.commit();
  await changer.finish();
}

function refuseToUncover({ record }: Site, wanted: readonly Wanted[]): void {
  const column = record.columns.find(
    (each) => liveForm(each, 'Cipher') && !wanted.some(({ name }) => name === each.name),
  );
  if (!column || wanted.length === 0) return;
  const cause = `The column ${column.name} is gone from the rule, but is stored only as ciphertext, and stays encrypted`;
  throw new StalledError('ColumnStillEncrypted', `${cause}. Put it back, or run DECRYPT TABLE.`);
}

async function followOnTable(site: Site, wanted: readonly Wanted[]): Promise<void> {
  const found = await survey(site, wanted);
  const isEdit = site.record.accepted !== hashOf(wanted) || hashOf(site.partNames) !== hashOf(site.record.parts);
  const isEmpty = isEdit && !(await site.partWithRow());
  try {
    await followSafely(site, found, wanted);
  } catch (error) {
    if (!(error instanceof StalledError && error.reason === 'KeyChanged')) throw error;
    await update(site, { columns: found, complete: stillComplete(site.record, found), parts: site.partNames });
    if (!isEmpty) throw error;
  }
  if (site.record.accepted !== hashOf(wanted)) {
    await refuseLateWrites(site);
    if (isEmpty) await followEmpty(site, wanted);
  }
  refuseToUncover(site, wanted);
  await update(site, { accepted: hashOf(wanted) });
}

async function follow(site: Site, rule: Rule | undefined): Promise<boolean> {
  const wanted = rule ? await resolveRule(rule, site) : [];
  if (!rule && site.record.revision === 0) return false;
  const isIgnored = isStale(site.record, wanted);
  await site.keyring.pin(site.record.columns.flatMap(liveForms));
  for (const column of wanted) refuseKeyColumns(site, column);
  if (site.isPartial) throw new Error(`Some physical tables of ${site.plan.table} exist, and others do not.`);
  if (site.parts.length === 0) await refuseLostTables(site);
  if (isIgnored) await update(site, { accepted: hashOf(wanted), parts: site.partNames });
  else await (site.parts.length === 0 ? followFreely(site, wanted) : followOnTable(site, wanted));
  for (const form of site.record.columns.flatMap(liveForms)) if (form.algorithm) await site.keyring.cipherOf(form);
  return isIgnored;
}

/** Brings a table that no job is working on as close to its rule as is safe. Throws what stands in the way. */
export async function keep(site: Site, rule: Rule | undefined): Promise<Keeping> {
  if (site.isScattered) await site.save({});
  if (site.record.revision > 0)
    await (site.record.revision === site.host.published()?.revision ? site.host.publish(site.entry) : announce(site));
  await settle(site);
  try {
    const isStale = await follow(site, rule);
    await tidy(site);
    await site.leave();
    return { columns: site.record.columns, isStale };
  } catch (error) {
    if (error instanceof StalledError && !site.record.change) await tidy(site).then(() => site.leave());
    throw error;
  }
}
