// The entry point of the thread that proxy-thread.ts starts.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../api/errors.ts';
import { createLogger } from '../runtime/log.ts';
import type { Part } from '../runtime/probes.ts';
import { openStore } from './open-store.ts';
import { proxyService } from './proxy.ts';
import type { Answer, Order, Report, ThreadData } from './proxy-thread.ts';
import { leaseOptions } from './service.ts';

const { flags, settings }: ThreadData = workerData;
const parent = parentPort as MessagePort;
const report = (what: Report): void => parent.postMessage(what);
const shutdown = new AbortController();
let proxy: Part | undefined;

const probes = {
  add(part: Part): void {
    proxy = part;
    report('started');
  },
};

async function serve(): Promise<void> {
  try {
    const store = await openStore(flags);
    const surroundings = { store, probes, log: createLogger(flags.logLevel), lease: leaseOptions(flags) };
    await proxyService(flags, settings)(surroundings, shutdown.signal);
    report({ failure: undefined });
  } catch (error) {
    report({ failure: error === shutdown.signal.reason ? undefined : messageOf(error) });
  }
  parent.unref();
}

async function answer(question: keyof Part): Promise<Answer> {
  try {
    return { text: await proxy?.[question]() };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

parent.on('message', async (order: Order) => {
  if (order === 'start') return serve();
  if (order === 'stop') return shutdown.abort();
  const { question, answerTo } = order;
  answerTo.postMessage(await answer(question));
  answerTo.close();
});
