import type { EncryptedTable } from '../../api/encrypted-table.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { washSqlOf } from '../../database/wash-sql.ts';
import { Connector } from '../connector.ts';
import { decodeRecord } from './record.ts';

/** The encrypted tables that a unit has on record for a logical database. */
export function readEncryptedTables(
  endpoint: Endpoint,
  database: string,
  signal: AbortSignal,
): Promise<EncryptedTable[]> {
  return Connector.forLooking(signal).during(async (connector) => {
    const records = await washSqlOf(await connector.open(endpoint)).readRecords(database);
    return records.map((stored) => {
      const { revision, columns } = decodeRecord(stored);
      return { name: stored.table, revision, columns };
    });
  });
}
