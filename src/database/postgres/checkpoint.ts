import { requireKnownFormat } from '../../api/stored-format.ts';
import type { ChunkRecord, Claim, LogPositions } from '../checkpoint.ts';
import type { TableName } from '../table.ts';
import { FENCE_FUNCTION } from './fence.ts';
import type { Session } from './session.ts';
import { qualified, quoteText } from './sql.ts';

const CHECKPOINT_FORMAT = 1;

const SCHEMA = `
  CREATE SCHEMA IF NOT EXISTS ral_operator;
  CREATE TABLE ral_operator.jobs (
    job text, unit text, format integer NOT NULL, epoch bigint NOT NULL, positions jsonb NOT NULL DEFAULT '{}',
    state json, PRIMARY KEY (job, unit));
  CREATE TABLE ral_operator.chunks (
    job text, unit text, chunk integer, upper_key text, row_count bigint,
    PRIMARY KEY (job, unit, chunk), FOREIGN KEY (job, unit) REFERENCES ral_operator.jobs ON DELETE CASCADE);
  CREATE TABLE ral_operator.claims (
    schema_name text, table_name text, job text NOT NULL, unit text NOT NULL, table_oid oid NOT NULL,
    made boolean NOT NULL,
    PRIMARY KEY (schema_name, table_name), FOREIGN KEY (job, unit) REFERENCES ral_operator.jobs ON DELETE CASCADE);
  CREATE TABLE ral_operator.placements (
    database_name text, table_name text, format integer NOT NULL, revision integer NOT NULL, layout json NOT NULL,
    PRIMARY KEY (database_name, table_name));
  ${FENCE_FUNCTION}`;

const OWN = 'job = $1 AND unit = $2';

/** A query, unlike to_regclass, needs no right on the schema, and sees what was committed while a lock was awaited. */
export function hasOwnTable(session: Session, name: string): Promise<boolean> {
  return session.holds(`EXISTS (SELECT FROM pg_tables WHERE schemaname = 'ral_operator' AND tablename = $1)`, [name]);
}

/** It has a row if this table of ours may be read. The user of a read unit may have no right to it. */
export const installedQuery = (name: string): string => `
  SELECT 1 FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE nspname = 'ral_operator' AND relname = '${name}'
    AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')`;

export async function installCheckpoints(session: Session): Promise<void> {
  await session.run(`SELECT pg_advisory_xact_lock(hashtextextended('ral_operator', 0))`);
  if (!(await hasOwnTable(session, 'jobs'))) await session.run(SCHEMA);
}

export async function claimant(session: Session, { schema, table }: TableName): Promise<string | undefined> {
  if (!(await hasOwnTable(session, 'claims'))) return undefined;
  const sql = 'SELECT job FROM ral_operator.claims WHERE schema_name = $1 AND table_name = $2';
  return (await session.query<{ job: string }>(sql, [schema, table]))[0]?.job;
}

export class Checkpoint {
  readonly #session: Session;
  readonly #own: readonly [string, string];

  constructor(session: Session, job: string) {
    this.#session = session;
    this.#own = [job, session.unit];
  }

  async read(): Promise<{ positions: LogPositions; state: unknown } | undefined> {
    if (!(await hasOwnTable(this.#session, 'jobs'))) return undefined;
    const [row] = await this.#query<{ format: string; positions: string; state: string | null }>(
      `SELECT format, positions, state FROM ral_operator.jobs WHERE ${OWN}`,
    );
    if (!row) return undefined;
    requireKnownFormat(`The checkpoint in storage unit ${this.#session.unit}`, row.format, CHECKPOINT_FORMAT);
    return { positions: JSON.parse(row.positions), state: row.state && JSON.parse(row.state) };
  }

  async takeOver(given: string | undefined): Promise<string> {
    await this.#session.begin();
    await installCheckpoints(this.#session);
    await this.#query(`INSERT INTO ral_operator.jobs VALUES ($1, $2, ${CHECKPOINT_FORMAT}, 0) ON CONFLICT DO NOTHING`);
    await this.#session.commit();
    await this.#session.begin();
    await this.#query(`SELECT FROM ral_operator.jobs WHERE ${OWN} FOR UPDATE`);
    // Epochs follow the clock, so that they also grow across a record that was deleted and made again.
    const [row] = await this.#query<{ epoch: string }>(
      `UPDATE ral_operator.jobs
       SET epoch = coalesce($3, greatest(epoch + 1, extract(epoch FROM clock_timestamp()) * 1000))
       WHERE ${OWN} AND ($3::bigint IS NULL OR epoch < $3) RETURNING epoch`,
      given ?? null,
    );
    await this.#session.commit();
    if (!row) throw this.#deposed();
    return row.epoch;
  }

  async beginFenced(epoch: string): Promise<void> {
    const own = `(job, unit, epoch) = (${[...this.#own, epoch].map(quoteText).join(', ')})`;
    const held = await this.#session.arrays(`BEGIN; SELECT FROM ral_operator.jobs WHERE ${own} FOR KEY SHARE`);
    if (held.length === 0) throw this.#deposed();
  }

  async outwait(): Promise<void> {
    await this.#query(`SELECT FROM ral_operator.jobs WHERE ${OWN} FOR UPDATE`);
  }

  async saveState(state: object): Promise<void> {
    await this.#query(`UPDATE ral_operator.jobs SET state = $3 WHERE ${OWN}`, JSON.stringify(state));
  }

  async savePositions(positions: LogPositions): Promise<void> {
    await this.#query(
      `UPDATE ral_operator.jobs SET positions = positions || $3 WHERE ${OWN}`,
      JSON.stringify(positions),
    );
  }

  async chunks(): Promise<ChunkRecord[]> {
    const rows = await this.#query<{ chunk: string; upper: string | null; rows: string | null }>(
      `SELECT chunk, upper_key AS upper, row_count AS rows FROM ral_operator.chunks WHERE ${OWN} ORDER BY chunk`,
    );
    return rows.map(({ chunk, upper, rows }) => ({
      chunk: Number(chunk),
      upper: upper ?? undefined,
      rows: rows === null ? undefined : Number(rows),
    }));
  }

  async saveChunk({ chunk, upper, rows }: ChunkRecord): Promise<void> {
    await this.#query(
      `INSERT INTO ral_operator.chunks VALUES ($1, $2, $3, $4, $5)
       ON CONFLICT (job, unit, chunk) DO UPDATE SET row_count = excluded.row_count`,
      chunk,
      upper ?? null,
      rows ?? null,
    );
  }

  async claims(): Promise<Claim[]> {
    const rows = await this.#query<TableName & { made: string; intact: string | null }>(
      `SELECT schema_name AS schema, table_name AS table, made,
              table_oid = to_regclass(format('%I.%I', schema_name, table_name)) AS intact
       FROM ral_operator.claims WHERE ${OWN} ORDER BY table_name`,
    );
    return rows.map((row) => ({ ...row, made: row.made === 't', intact: row.intact === 't' }));
  }

  async claim(name: TableName, made: boolean): Promise<void> {
    await this.#query(
      'INSERT INTO ral_operator.claims VALUES ($3, $4, $1, $2, $5::regclass, $6)',
      name.schema,
      name.table,
      qualified(name),
      String(made),
    );
  }

  async forgetChunks(): Promise<void> {
    await this.#query(`DELETE FROM ral_operator.chunks WHERE ${OWN}`);
  }

  async clear(): Promise<void> {
    await this.forgetChunks();
    await this.#query(`DELETE FROM ral_operator.claims WHERE ${OWN}`);
  }

  async remove(): Promise<void> {
    await this.#query(`DELETE FROM ral_operator.jobs WHERE ${OWN}`);
  }

  #query<Row extends { [Field in keyof Row]: string | null }>(
    sql: string,
    ...parameters: (string | number | null)[]
  ): Promise<Row[]> {
    return this.#session.query<Row>(sql, [...this.#own, ...parameters]);
  }

  #deposed(): Error {
    return new Error(`Another runner has taken this job over in storage unit ${this.#session.unit}.`);
  }
}
