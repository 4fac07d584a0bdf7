import { encodeKey, type Key } from '../row-text.ts';
import type { Column } from '../table.ts';
import type { Session } from './session.ts';
import { columnList, quoteName } from './sql.ts';

let spools = 0;

export class KeySpool {
  readonly #session: Session;
  readonly #name = `ral_keys_${++spools}`;
  readonly #key: readonly Column[];

  private constructor(session: Session, key: readonly Column[]) {
    this.#session = session;
    this.#key = key;
  }

  static async create(session: Session, key: readonly Column[]): Promise<KeySpool> {
    const columns = key.map(
      ({ name, type, collation }) => `${quoteName(name)} ${type} ${collation ? `COLLATE ${collation}` : ''}`,
    );
    const spool = new KeySpool(session, key);
    await session.run(`CREATE TEMPORARY TABLE ${spool.#name} (${columns.join(', ')}) ON COMMIT DROP`);
    return spool;
  }

  async add(keys: readonly Key[]): Promise<void> {
    if (keys.length === 0) return;
    await this.#session.copyIn(`COPY pg_temp.${this.#name} FROM STDIN`, [Buffer.from(`${keys.join('\n')}\n`)]);
  }

  async *distinct(batchSize: number): AsyncGenerator<Key[]> {
    const columns = columnList(this.#key);
    await this.#session.run(
      `DECLARE ral_keys NO SCROLL CURSOR FOR SELECT DISTINCT ${columns} FROM pg_temp.${this.#name} ORDER BY ${columns}`,
    );
    for (;;) {
      const rows = await this.#session.arrays(`FETCH ${batchSize} FROM ral_keys`);
      if (rows.length === 0) break;
      yield rows.map(encodeKey);
    }
    await this.#session.run('CLOSE ral_keys');
  }
}
