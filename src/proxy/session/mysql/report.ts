// What a client is told of columns and of changed rows.
import type { LiveDatabase } from '../../node/view.ts';
import { shownName } from '../../sql/schema/error-names.ts';
import type { Report } from '../../wire/mysql/client.ts';
import { asBytes, type Definition, definitionWriter, fromBytes } from '../../wire/mysql/fields.ts';
import type { Counts } from '../../wire/mysql/outcome.ts';

const packets = new WeakMap<Definition, { database: LiveDatabase | undefined; isExtended: boolean; packet: Buffer }>();

/** Tools find the table to edit by these names. */
export function columnPacket(definition: Definition, database: LiveDatabase | undefined, isExtended: boolean): Buffer {
  const known = packets.get(definition);
  if (known && known.database === database && known.isExtended === isExtended) return known.packet;
  const shown = { ...definition };
  if (database && definition.schema !== '' && definition.schema !== 'information_schema') {
    const logical = (name: string): string =>
      name.includes('_') ? asBytes(shownName(database, fromBytes(name))) : name;
    Object.assign(shown, {
      schema: asBytes(database.name),
      table: logical(shown.table),
      realTable: logical(shown.realTable),
    });
  }
  const packet = definitionWriter(shown, isExtended).end();
  packets.set(definition, { database, isExtended, packet });
  return packet;
}

/** Servers count the rows that change. With CLIENT_FOUND_ROWS, a client counts those that were found. */
export function reportOf(verb: string, counts: Counts, countsFound: boolean, warnings: number): Report {
  const { records, changed, untold, affected } = counts;
  if (verb === 'update') {
    const info = `Rows matched: ${records}  Changed: ${changed}  Warnings: ${warnings}`;
    return { affected: countsFound ? records : affected, info, warnings };
  }
  const isUpsert = verb === 'upsert';
  if (!isUpsert && verb !== 'insert' && verb !== 'replace') return { affected, warnings };
  const given = records + untold;
  const duplicates = isUpsert ? changed : Math.abs(given - affected);
  const info = given === 1 ? undefined : `Records: ${given}  Duplicates: ${duplicates}  Warnings: ${warnings}`;
  return { affected: isUpsert && countsFound ? given + changed : affected, info, warnings };
}
