import { hashOf } from '../../api/digest.ts';
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { Links } from '../../database/links.ts';
import { outwaitTransactions } from '../../database/unresolved-transactions.ts';
import type { Guard } from '../../database/wash.ts';
import { awaitReplica, describeLag } from '../replicas.ts';
import { dropColumns, handOver } from './columns.ts';
import { columnNamed, isLive, liveForms, namesOf, stampFor, stampOf, using, withForms } from './forms.ts';
import type { EncryptionRecord } from './record.ts';
import type { Part, Site } from './site.ts';

const TRANSACTION_LOOK_MS = 2000;

/** Admits the proxies that go by `now`, and those that go by `next`. */
function guardOf(
  part: Part,
  now: EncryptedColumn | undefined,
  next: EncryptedColumn,
  dropped: readonly string[],
): Guard[] {
  const stamp = stampOf(now);
  if (!stamp || !isLive(stamp) || stampOf(next)?.use !== 'Write' || !part.columns.has(stamp.column)) return [];
  const written = namesOf(liveForms(next)).filter((name) => namesOf(liveForms(now)).includes(name));
  const hidden = namesOf(next.forms.filter((form) => !isLive(form))).filter(
    (name) => part.columns.has(name) && part.columns.get(name)?.fallback === undefined && !dropped.includes(name),
  );
  return [{ stamp: stamp.column, revision: Number(stamp.algorithm?.properties?.revision), written, hidden }];
}

async function guard(site: Site, { columns, change }: EncryptionRecord): Promise<void> {
  if (!site.record.columns.some(stampOf)) return;
  await site.eachPart(async (part) => {
    const guards = columns.flatMap((next) =>
      guardOf(part, columnNamed(site.record, next.name), next, change?.drop ?? []),
    );
    await site.alter(part, (sql, table) => sql.setGuards(table, guards));
  });
}

/** A replica must have the columns and the rows before a proxy asks it for them. */
async function awaitReplicas({ plan, parts, host, connector }: Site): Promise<void> {
  for (const { endpoint } of new Set(parts.map(({ unit }) => unit))) {
    for (const replica of plan.replicas[endpoint.unit] ?? []) {
      await awaitReplica(endpoint, replica, connector.signal, () => {
        host.progress.waitingFor = describeLag(replica);
      });
      host.progress.waitingFor = undefined;
    }
  }
}

/** A distributed transaction that its proxy has left behind may still commit, or put back, rows in earlier forms. */
export async function awaitTransactions({ units, parts, host, connector }: Site): Promise<void> {
  const places = units.map((unit) => ({
    endpoint: unit.endpoint,
    tables: parts.filter((part) => part.unit === unit).map(({ table }) => table.table),
  }));
  await connector.child().during(async ({ options }) => {
    const links = new Links(options.name, options.signal);
    do host.progress.waitingFor = await outwaitTransactions(links, places, TRANSACTION_LOOK_MS);
    while (host.progress.waitingFor);
  });
}

/** Has every live proxy go by the record, and then the databases refuse the writes of any other. */
export async function announce(site: Site): Promise<void> {
  await site.host.publish(site.entry);
  await awaitTransactions(site);
  await guard(site, site.record);
}

const writtenBy = (column: EncryptedColumn | undefined): string =>
  hashOf(liveForms(column).map((form) => using('Write', form)));

/** A stamp stays until `tidy`. It names the revision since which its column is written as it is now. */
function stamped(record: EncryptionRecord, next: EncryptedColumn): EncryptedColumn {
  const now = columnNamed(record, next.name);
  const [earlier, given] = [stampOf(now), stampOf(next)];
  if (!given || !isLive(given)) return next;
  const isSame = earlier && isLive(earlier) && writtenBy(now) === writtenBy(next);
  return withForms(next, [isSame ? earlier : stampFor(next.name, 'Write', record.revision + 1)]);
}

/** A form must go on being written until no proxy reads it any more. */
function stillRead({ record, parts }: Site, next: EncryptedColumn): Form[] {
  const exists = (form: Form): boolean => parts.length > 0 && parts.every(({ columns }) => columns.has(form.column));
  return liveForms(columnNamed(record, next.name))
    .filter((form) => form.use === 'Read' && exists(form) && !namesOf(liveForms(next)).includes(form.column))
    .map((form) => using('Write', form));
}

/** The one way in which forms change: on record first, then in every proxy. */
export async function advance(site: Site, changes: Partial<EncryptionRecord>): Promise<void> {
  const between = (changes.columns ?? []).map((next) => withForms(next, stillRead(site, next)));
  if (hashOf(between) !== hashOf(changes.columns ?? [])) await advance(site, { columns: between });
  const columns = (changes.columns ?? site.record.columns).map((column) => stamped(site.record, column));
  if (hashOf(columns) !== hashOf(site.record.columns)) {
    await guard(site, { ...site.record, ...changes, columns });
    await handOver(site, columns);
    await awaitReplicas(site);
  }
  await site.save({ ...changes, columns });
  await announce(site);
}

export function withoutColumns(columns: readonly EncryptedColumn[], names: readonly string[]): EncryptedColumn[] {
  return columns.map((column) => ({ ...column, forms: column.forms.filter((form) => !names.includes(form.column)) }));
}

/** Takes the guards and their stamps away, unless a lost proxy may still come back. Returns whether they are gone. */
export async function tidy(site: Site): Promise<boolean> {
  const stamps = site.record.columns.flatMap((column) => stampOf(column) ?? []);
  if (stamps.length === 0) return true;
  if (stamps.some(isLive) && site.host.hasStragglers()) return false;
  const hide = (column: EncryptedColumn): EncryptedColumn => ({
    ...column,
    forms: column.forms.map((form) => (form.role === 'Stamp' ? using('Hidden', form) : form)),
  });
  await advance(site, { columns: site.record.columns.map(hide) });
  await dropColumns(site, namesOf(stamps));
  await advance(site, { columns: withoutColumns(site.record.columns, namesOf(stamps)) });
  return true;
}
