import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

export const COMMIT = /^.{5}COMMIT\0?$/s;
/** How a job's session begins, on either engine. Its commits come at any time, and are not the ones that tests await. */
const JOB = /application_name\0ral:|@ral_operator_job = 1/;

/** A TCP relay to a loopback port, for the present test, that can stop one connection at a chosen request. */
export async function startTripwire(targetPort: number) {
  const sockets = new Set();
  const wires = new Set();
  const server = createServer({ noDelay: true }, (client) => {
    const target = connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    const cut = () => [client, target].map((end) => end.destroy());
    for (const end of [client, target]) sockets.add(end.on('error', cut));
    target.pipe(client);
    client.on('close', () => target.end());
    let isJob = false;
    client.on('data', (request) => {
      const text = request.toString('latin1');
      isJob ||= JOB.test(text);
      const wire = [...wires].find(({ pattern }) => pattern.test(text) && !(isJob && pattern === COMMIT));
      if (!wire) return void target.write(request);
      wires.delete(wire);
      if (!wire.delivers)
        return wire.trip({ cut, release: (edit = (same) => same) => target.write(edit(text), 'latin1') });
      target.unpipe(client).once('data', () => wire.trip({ cut }));
      target.resume().write(request);
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const arm = (pattern, delivers) => new Promise((trip) => wires.add({ pattern, delivers, trip }));
  return {
    port: server.address().port,
    /** Holds the next such request back, and gives the means to `release` it, perhaps edited, or to `cut` its connection. */
    before: (pattern: RegExp) => arm(pattern, false),
    /** Lets the server carry it out, and loses the answer. */
    after: (pattern: RegExp) => arm(pattern, true),
  };
}
