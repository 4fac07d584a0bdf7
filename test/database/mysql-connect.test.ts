import { expect, test } from 'vitest';
import { connect } from '../../src/database/mysql/connect.ts';
import { useOwnMariaDb } from '../support/mariadb.ts';

const mariadb = useOwnMariaDb();
const options = { name: 'test', signal: new AbortController().signal };

test('logs in without TLS only where the mode allows it', async () => {
  const endpoint = (await mariadb.database()).endpoint();
  const { socket, isMariaDb } = await connect(endpoint, options);
  socket.destroy();
  expect(isMariaDb).toBe(true);
  const strict = { ...endpoint, connection: { ...endpoint.connection, tls: { mode: 'require' } } };
  await expect(connect(strict, options)).rejects.toMatchObject({ reason: 'TlsFailed' });
});
