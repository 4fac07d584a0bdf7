import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Transform } from 'node:stream';
import { onTestFinished } from 'vitest';

/** A TCP relay to a loopback port, for the present test. While silent, its connections stay open and carry nothing. */
export async function startRelay(targetPort: number) {
  const sockets = new Set();
  const silenced = new WeakSet();
  let silent = false;
  let delay = null;
  const outward = () =>
    new Transform({
      transform(chunk, _encoding, pass) {
        if (delay && chunk.includes(delay.word)) delay.held.push(() => pass(null, chunk));
        else pass(null, chunk);
      },
    });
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
    if (!silent) client.pipe(outward()).pipe(ends[1]).pipe(client);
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
    /** Requests that have the word in them stay on their way until `deliver`. */
    delay(word) {
      const held = [];
      delay = { word, held };
      return {
        held,
        deliver() {
          delay = null;
          for (const pass of held) pass();
        },
      };
    },
    /** For new connections only: the old ones stay silent. */
    resume() {
      silent = false;
    },
  };
}
