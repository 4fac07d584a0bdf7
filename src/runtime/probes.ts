import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { messageOf } from '../api/errors.ts';

const MAX_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 10_000;
const TEXT = 'text/plain; charset=utf-8';

type Awaitable<T> = T | Promise<T>;

/** The operator, a worker or a proxy. A process may have several. */
export interface Part {
  /** Why it is not ready, if so. */
  obstacle(): Awaitable<string | undefined>;
  /** In Prometheus's text format. */
  metrics(): Awaitable<string | undefined>;
}

type Answer = [status: number, body: string, type?: string];

/** Answers the kubelet and Prometheus for all parts of a process. */
export class Probes {
  readonly #parts: Part[] = [];
  readonly #processMetrics = new Registry();
  readonly #server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, async (request, response) => {
    const [status, body, type = TEXT] = await this.#answer(request.url?.split('?')[0]).catch(
      (error): Answer => [500, `${messageOf(error)}\n`],
    );
    response.writeHead(status, { 'content-type': type }).end(body);
  });

  /** Returns the port. */
  async listen(host: string, port: number): Promise<number> {
    this.#server.maxConnections = MAX_CONNECTIONS;
    await once(this.#server.listen(port, host), 'listening');
    collectDefaultMetrics({ register: this.#processMetrics });
    return (this.#server.address() as AddressInfo).port;
  }

  add(part: Part): void {
    this.#parts.push(part);
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #answer(path: string | undefined): Promise<Answer> {
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/metrics') {
      const texts = await Promise.all([this.#processMetrics, ...this.#parts].map((source) => source.metrics()));
      return [200, texts.filter(Boolean).join('\n'), this.#processMetrics.contentType];
    }
    if (path !== '/readyz') return [404, 'There are /healthz, /readyz and /metrics.\n'];
    const obstacles = await Promise.all(this.#parts.map((part) => part.obstacle()));
    const obstacle = obstacles.length > 0 ? obstacles.find(Boolean) : 'starting';
    return obstacle === undefined ? [200, 'ok\n'] : [503, `${obstacle}\n`];
  }
}
