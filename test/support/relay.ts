import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP relay to a loopback port, for the present test. While silent, its connections stay open and carry nothing. */
export async function startRelay(targetPort: number) {
  const sockets = new Set();
  const silenced = new WeakSet();
  let silent = false;
  const server = createServer({ noDelay: true }, (client) => {
    const ends = silent ? [client] : [client, connect({ port: targetPort, host: '127.0.0.1', noDelay: true })];
    for (const end of ends) {
      sockets.add(end.on('error', () => {}));
      end.on('close', () => {
        sockets.delete(end);
        // A pipe passes on an orderly end, but no reset or refusal.
        if (!silenced.has(end)) for (const other of ends) other.destroySoon();
      });
    }
    if (!silent) client.pipe(ends[1]).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    server.close();
    cut();
  });
  return {
    port,
    /** Ends every open connection. */
    cut,
    get connections() {
      return [...sockets].filter((socket) => socket.localPort === port).length;
    },
    silence() {
      silent = true;
      for (const socket of sockets) silenced.add(socket.unpipe());
    },
    /** For new connections only: the old ones stay silent. */
    resume() {
      silent = false;
    },
  };
}
