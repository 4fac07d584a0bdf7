import { HEADER_BYTES } from '../../database/postgres/frames.ts';
import { eachMessage, Backend as Message, parseDataRow } from '../wire/messages.ts';
import type { Backend, Sink, Step, Vetting } from './backend.ts';

const BUFFERS_AHEAD = 2;

/** A reply to be pulled. The request is sent as soon as its connection is there, before anyone pulls. */
export function streamReply(
  connection: Promise<Backend>,
  request: Step,
  vetting: Vetting | undefined,
): AsyncIterableIterator<Buffer> {
  const arrived: Buffer[] = [];
  let backend: Backend | undefined;
  let ended = false;
  let wake = (): void => {};
  const sink: Sink = {
    vetting,
    write: (messages) => {
      // Whether the client is owed a NoData depends on what it asked, not on what the proxy did.
      const kept = messages[0] === Message.NoData ? messages.subarray(HEADER_BYTES) : messages;
      if (kept.length > 0 && arrived.push(kept) >= BUFFERS_AHEAD) backend?.pause();
      wake();
    },
  };
  const outcome = connection.then((ready) => {
    backend = ready;
    return ready.execute(request, sink);
  });
  const end = (): void => {
    ended = true;
    wake();
  };
  outcome.then(end, end);

  async function* pull(): AsyncGenerator<Buffer> {
    while (arrived.length > 0 || !ended) {
      const next = arrived.shift();
      if (arrived.length === 0 && !ended) backend?.resume();
      if (next) yield next;
      else {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
    await outcome;
  }
  return pull();
}

export async function messagesOf(request: (sink: Sink) => Promise<void>): Promise<Buffer[]> {
  const messages: Buffer[] = [];
  await request({ write: (run) => void messages.push(...eachMessage(run)) });
  return messages;
}

/** The messages of a small reply. */
export function collect(backend: Backend, request: Step): Promise<Buffer[]> {
  return messagesOf((sink) => backend.execute(request, sink));
}

export function textRows(messages: readonly Buffer[]): (string | null)[][] {
  return messages
    .filter((message) => message[0] === Message.DataRow)
    .map((message) => parseDataRow(message).map((value) => value?.toString() ?? null));
}

export async function ask(backend: Backend, sql: string): Promise<(string | null)[][]> {
  return textRows(await collect(backend, { sql }));
}
