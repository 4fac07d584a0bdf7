import { loadModule } from 'libpg-query';
import { LRUCache } from 'lru-cache';
import { unsupported } from '../errors.ts';
import type { ProxySettings } from '../node/view.ts';
import type { Dialect } from './dialect.ts';
import { POSTGRES } from './postgres/dialect.ts';
import { Routed } from './routed.ts';
import { Shape } from './shape.ts';
import type { RoutedStatement, Statement } from './statement.ts';
import { readCommentHint } from './syntax/comment-hint.ts';
import { checkLength } from './syntax/length.ts';

/** Characters of SQL in each cache, and in one entry. A tree takes some tens of times the room of its text. */
const MAX_CACHED_TEXT = 2 ** 21;
const MAX_ENTRY_TEXT = 2 ** 17;
/** A cache makes room for all of its entries at once. */
const MAX_ENTRIES = 2 ** 17;

function cacheOf<Value extends object>(entries: number): LRUCache<string, Value> | undefined {
  return entries > 0
    ? new LRUCache({ max: Math.min(entries, MAX_ENTRIES), maxSize: MAX_CACHED_TEXT, maxEntrySize: MAX_ENTRY_TEXT })
    : undefined;
}

/** Turns text into statements. Queries and writes are cached by shape, and all others by their text. */
export class SqlParser {
  readonly dialect: Dialect;
  #settings: ProxySettings | undefined;
  #shapes: LRUCache<string, Shape> | undefined;
  #statements: LRUCache<string, Statement[]> | undefined;

  constructor(dialect: Dialect) {
    this.dialect = dialect;
  }

  /** One for PostgreSQL, whose grammar has to be loaded. */
  static async create(): Promise<SqlParser> {
    await loadModule();
    return new SqlParser(POSTGRES);
  }

  parse(text: string, settings: ProxySettings): Statement[] {
    checkLength(text);
    if (settings !== this.#settings) this.#adopt(settings);
    const { key, literals } = this.dialect.lift(text);
    const shape = this.#shapes?.get(key);
    if (shape?.fits(literals)) return [new Routed(shape, text, literals)];
    return this.#statements?.get(text)?.slice() ?? this.#parseAnew(text, key, literals, settings);
  }

  #adopt(settings: ProxySettings): void {
    const names = ['hintsEnabled', 'parseComments', 'parseTreeCacheSize', 'statementCacheSize'] as const;
    if (names.some((name) => settings[name] !== this.#settings?.[name])) {
      this.#shapes = cacheOf(settings.parseTreeCacheSize);
      this.#statements = cacheOf(settings.statementCacheSize);
    }
    this.#settings = settings;
  }

  #parseAnew(text: string, key: string, literals: string[], settings: ProxySettings): Statement[] {
    const reading = this.dialect.read(text);
    if ('texts' in reading) return reading.texts.flatMap((one) => this.parse(one, settings));
    let statement: Statement;
    if ('statement' in reading) statement = reading.statement;
    else {
      const hint = readCommentHint(text, settings);
      const shape = new Shape(this.dialect, reading, hint, (sql) => this.#parseQuery(sql, settings));
      statement = new Routed(shape, text, literals);
      if (shape.isQueryOrWrite) this.#shapes?.set(key, shape, { size: text.length });
    }
    this.#statements?.set(text, [statement], { size: text.length });
    return [statement];
  }

  #parseQuery(sql: string, settings: ProxySettings): RoutedStatement {
    const [statement] = this.parse(sql, settings);
    if (statement?.kind === 'routed') return statement;
    throw unsupported('this statement cannot be part of another', 'Run it by itself.');
  }
}
