import { type Engine, engineOf } from '../api/storage-unit.ts';
import type { Endpoint } from './endpoint.ts';
import { openLink as openMySqlLink } from './mysql/link.ts';
import { openLink as openPostgresLink } from './postgres/link.ts';

const MAX_LINKS = 8;
const IDLE_MS = 30_000;
/** Longer than any wait for a lock that work on a link may have. */
const SILENCE_MS = 60_000;

export type Rows = (string | null)[][];

/** A connection of our own, for small questions and errands. It reads what is committed, and values exactly. */
export interface Link {
  readonly isOpen: boolean;
  /** Gives the rows of all the statements. */
  run(statements: readonly string[]): Promise<Rows>;
  /** Says goodbye, which keeps the server's log clean. It must be idle. */
  close(): void;
  cut(): void;
}

export type OpenLink = (endpoint: Endpoint, options: { name: string; signal: AbortSignal }) => Promise<Link>;

const OPENERS: Record<Engine, OpenLink> = { PostgreSQL: openPostgresLink, MySQL: openMySqlLink };

interface Stock {
  idle: { link: Link; expiry: NodeJS.Timeout }[];
  inUse: number;
  waiting: (() => void)[];
}

/** A few links to each storage unit. They stand apart from the pools of clients, which may all be taken. */
export class Links {
  readonly #options: Parameters<OpenLink>[1];
  readonly #stocks = new Map<string, Stock>();

  /** The signal cuts them all. */
  constructor(name: string, signal: AbortSignal) {
    this.#options = { name, signal };
  }

  run(endpoint: Endpoint, statements: readonly string[]): Promise<Rows> {
    return this.use(endpoint, (link) => link.run(statements));
  }

  /** Work that fails may leave a transaction open, so its link is closed. */
  async use<T>(endpoint: Endpoint, work: (link: Link) => Promise<T>): Promise<T> {
    const key = JSON.stringify(endpoint);
    const stock = this.#stocks.get(key) ?? { idle: [], inUse: 0, waiting: [] };
    this.#stocks.set(key, stock);
    if (stock.inUse < MAX_LINKS) stock.inUse++;
    else await new Promise<void>((resolve) => stock.waiting.push(resolve));
    try {
      const link = takeIdle(stock) ?? (await OPENERS[engineOf(endpoint.connection)](endpoint, this.#options));
      const result = await work(watched(link)).catch((error: unknown) => {
        link.cut();
        throw error;
      });
      stock.idle.push({ link, expiry: setTimeout(() => link.close(), IDLE_MS).unref() });
      return result;
    } finally {
      const next = stock.waiting.shift();
      if (next) next();
      else stock.inUse--;
    }
  }

  closeIdle(): void {
    for (const stock of this.#stocks.values())
      for (let link = takeIdle(stock); link; link = takeIdle(stock)) link.close();
  }
}

function takeIdle({ idle }: Stock): Link | undefined {
  for (let entry = idle.pop(); entry; entry = idle.pop()) {
    clearTimeout(entry.expiry);
    if (entry.link.isOpen) return entry.link;
  }
  return undefined;
}

/** A server that has gone silent must not keep a link for ever. */
function watched(link: Link): Link {
  return {
    get isOpen(): boolean {
      return link.isOpen;
    },
    run(statements): Promise<Rows> {
      const timer = setTimeout(() => link.cut(), SILENCE_MS);
      return link.run(statements).finally(() => clearTimeout(timer));
    },
    close: () => link.close(),
    cut: () => link.cut(),
  };
}
