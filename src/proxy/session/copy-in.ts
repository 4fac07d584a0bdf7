import { HEADER_BYTES } from '../../database/postgres/frames.ts';
import type { PostgresBackend } from '../backend/postgres.ts';
import { SqlError } from '../errors.ts';
import type { ClientConnection } from '../wire/client-connection.ts';
import { MessageReader } from '../wire/messages.ts';
import * as requests from '../wire/requests.ts';

const BATCH_BYTES = 64 * 1024;

/** Takes one message of a COPY FROM. Returns false at its end. */
function absorb(message: Buffer, batch: Buffer[]): boolean {
  const type = String.fromCharCode(message[0] as number);
  if (type === 'c') return false;
  if (type === 'f') throw new SqlError('57014', `COPY from stdin failed: ${new MessageReader(message).string()}`);
  if (type === 'd') batch.push(message.subarray(HEADER_BYTES));
  // A client of the extended protocol has sent its Sync before it knew that a COPY would begin.
  else if (type !== 'H' && type !== 'S')
    throw new SqlError('08P01', `unexpected message type "${type}" during COPY from stdin`);
  return true;
}

/** The client's COPY data, gathered into larger pieces. It ends early once `isWanted` says no. */
export async function* readCopyData(client: ClientConnection, isWanted = (): boolean => true): AsyncGenerator<Buffer> {
  for (let more = true; more; ) {
    // Once the COPY is over, the session itself is waiting for the client again.
    if (isWanted() && !client.peek()) await client.arrival();
    if (!isWanted()) return;
    if (client.closed) throw new SqlError('08006', 'the client has gone');
    const batch: Buffer[] = [];
    for (let bytes = 0; more && bytes < BATCH_BYTES && client.peek(); ) {
      const message = client.take() as Buffer;
      bytes += message.length;
      more = absorb(message, batch);
    }
    if (batch.length > 0) yield Buffer.concat(batch);
  }
}

/** Passes the client's data on for as long as the server's COPY lasts. */
export async function pumpCopyData(
  client: ClientConnection,
  backend: PostgresBackend,
  lasts: () => boolean,
): Promise<void> {
  try {
    for await (const data of readCopyData(client, lasts)) await backend.send(requests.copyData(data));
    if (lasts()) await backend.send(requests.COPY_DONE);
  } catch (error) {
    if (lasts())
      await backend.send(requests.copyFail((error as Error).message.replace('COPY from stdin failed: ', '')));
  }
}
