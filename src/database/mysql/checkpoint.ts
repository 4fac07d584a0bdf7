import { requireKnownFormat } from '../../api/stored-format.ts';
import type * as common from '../checkpoint.ts';
import type { ChunkRecord, Claim, LogPositions } from '../checkpoint.ts';
import type { TableName } from '../table.ts';
import { readFenceTriggers } from './fence.ts';
import { readMark, removeMark, setMark } from './marks.ts';
import { installTable, tableExists } from './own-tables.ts';
import type { Session } from './session.ts';
import { quoteText } from './sql.ts';
import { dropOrphanedTrials } from './trial-tables.ts';

const CHECKPOINT_FORMAT = 1;

const OWNER = 'job varbinary(255) NOT NULL, unit varbinary(1024) NOT NULL';

/** The epoch has a row of its own, as InnoDB has no lock that keeps a row and yet lets others update it. */
const TABLES = [
  `ral_operator_epochs (${OWNER}, epoch bigint NOT NULL, PRIMARY KEY (job, unit))`,
  `ral_operator_chunks (${OWNER}, chunk int, upper_key longblob, row_count bigint, PRIMARY KEY (job, unit, chunk))`,
  `ral_operator_claims (table_name varbinary(255) PRIMARY KEY, ${OWNER}, made boolean NOT NULL)`,
  `ral_operator_positions (${OWNER}, log varbinary(1024), log_position blob NOT NULL, PRIMARY KEY (job, unit, log))`,
  `ral_operator_placements (database_name varbinary(1024), table_name varbinary(1024), format int NOT NULL,
    revision int NOT NULL, layout longblob NOT NULL, PRIMARY KEY (database_name, table_name))`,
  `ral_operator_jobs (${OWNER}, format int NOT NULL, state longblob, PRIMARY KEY (job, unit))`,
];

function hasCheckpoints(session: Session): Promise<boolean> {
  return tableExists(session, 'ral_operator_jobs');
}

export async function installCheckpoints(session: Session): Promise<void> {
  if (session.undoing || (await hasCheckpoints(session))) return;
  for (const definition of TABLES) await installTable(session, definition);
}

/** The job that is filling this table, if any. */
export async function claimant(session: Session, { table }: TableName): Promise<string | undefined> {
  if (!(await hasCheckpoints(session))) return undefined;
  return (await session.arrays(`SELECT job FROM ral_operator_claims WHERE table_name = ${quoteText(table)}`))[0]?.[0];
}

/** One job's record in one target unit. It is written in the transactions that do the work. */
export class Checkpoint implements common.Checkpoint {
  readonly #session: Session;
  readonly #owner: string;
  readonly #own: string;

  constructor(session: Session, job: string) {
    this.#session = session;
    this.#owner = `${quoteText(job)}, ${quoteText(session.unit)}`;
    this.#own = `job = ${quoteText(job)} AND unit = ${quoteText(session.unit)}`;
  }

  async read(): Promise<{ positions: LogPositions; state: unknown } | undefined> {
    if (!(await hasCheckpoints(this.#session))) return undefined;
    const [row] = await this.#session.query<{ format: string; state: string | null }>(
      `SELECT format, state FROM ral_operator_jobs WHERE ${this.#own}`,
    );
    if (!row) return undefined;
    requireKnownFormat(`The checkpoint in storage unit ${this.#session.unit}`, row.format, CHECKPOINT_FORMAT);
    const positions = await this.#session.arrays(
      `SELECT log, log_position FROM ral_operator_positions WHERE ${this.#own}`,
    );
    return { positions: Object.fromEntries(positions), state: row.state && JSON.parse(row.state) };
  }

  async takeOver(given: string | undefined): Promise<string> {
    // The runner that was just evicted may have been in its preflight.
    await dropOrphanedTrials(this.#session);
    const session = this.#session;
    await installCheckpoints(session);
    await session.begin();
    await session.run(
      `INSERT INTO ral_operator_epochs VALUES (${this.#owner}, 0) ON DUPLICATE KEY UPDATE epoch = epoch`,
    );
    // Epochs follow the clock, so that they also grow across a record that was deleted and made again.
    const next = given ?? 'GREATEST(epoch + 1, FLOOR(UNIX_TIMESTAMP(NOW(3)) * 1000))';
    if (
      !(await session.write(`UPDATE ral_operator_epochs SET epoch = ${next} WHERE ${this.#own} AND epoch < ${next}`))
    ) {
      await session.rollBack();
      throw this.#deposed();
    }
    const epoch = await session.value(
      `INSERT INTO ral_operator_jobs (job, unit, format) VALUES (${this.#owner}, ${CHECKPOINT_FORMAT})
         ON DUPLICATE KEY UPDATE format = format;
       SELECT epoch FROM ral_operator_epochs WHERE ${this.#own}`,
    );
    await session.commit();
    return epoch;
  }

  beginFenced(epoch: string): Promise<void> {
    return this.#session.begin(async () => {
      const held = await this.#session.arrays(
        `SELECT 1 FROM ral_operator_epochs WHERE ${this.#own} AND epoch = ${epoch} LOCK IN SHARE MODE`,
      );
      if (held.length === 0) throw this.#deposed();
    });
  }

  outwait(): Promise<void> {
    return this.#session.run(`BEGIN; SELECT 1 FROM ral_operator_epochs WHERE ${this.#own} FOR UPDATE; COMMIT`);
  }

  saveState(state: object): Promise<void> {
    return this.#session.run(
      `UPDATE ral_operator_jobs SET state = ${quoteText(JSON.stringify(state))} WHERE ${this.#own}`,
    );
  }

  async savePositions(positions: LogPositions): Promise<void> {
    const statements = Object.entries(positions).map(
      ([
        log,
        position,
      ]) => `INSERT INTO ral_operator_positions VALUES (${this.#owner}, ${quoteText(log)}, ${quoteText(position)})
                            ON DUPLICATE KEY UPDATE log_position = ${quoteText(position)}`,
    );
    if (statements.length > 0) await this.#session.run(statements.join(';'));
  }

  async chunks(): Promise<ChunkRecord[]> {
    const rows = await this.#session.query<{ chunk: string; upper_key: string | null; row_count: string | null }>(
      `SELECT chunk, upper_key, row_count FROM ral_operator_chunks WHERE ${this.#own} ORDER BY chunk`,
    );
    return rows.map(({ chunk, upper_key: upper, row_count: count }) => ({
      chunk: Number(chunk),
      upper: upper ?? undefined,
      rows: count === null ? undefined : Number(count),
    }));
  }

  saveChunk({ chunk, upper, rows }: ChunkRecord): Promise<void> {
    const [bound, count] = [upper === undefined ? 'NULL' : quoteText(upper), rows ?? 'NULL'];
    return this.#session.run(
      `INSERT INTO ral_operator_chunks VALUES (${this.#owner}, ${chunk}, ${bound}, ${count})
       ON DUPLICATE KEY UPDATE row_count = ${count}`,
    );
  }

  async claims(): Promise<Claim[]> {
    const sql = `SELECT table_name, made FROM ral_operator_claims WHERE ${this.#own} ORDER BY table_name`;
    const claims: Claim[] = [];
    for (const [table = '', made] of await this.#session.arrays(sql)) {
      const name = { schema: '', table };
      claims.push({
        ...name,
        made: made === '1',
        intact: (await this.#isFenced(name)) || (await readMark(this.#session, name)) !== undefined,
      });
    }
    return claims;
  }

  /** A table that looks found was made by us if a run ended between creating and claiming it. */
  async claim(name: TableName, made: boolean): Promise<void> {
    const mark = await readMark(this.#session, name);
    const isFenced = await this.#isFenced(name);
    if (!mark && !isFenced) await setMark(this.#session, name, made ? 'made' : 'found');
    await this.#session.run(
      `INSERT INTO ral_operator_claims VALUES (${quoteText(name.table)}, ${this.#owner}, ${made || (mark === 'made' && !isFenced)})`,
    );
    if (mark && isFenced) await removeMark(this.#session, name);
  }

  forgetChunks(): Promise<void> {
    return this.#session.run(`DELETE FROM ral_operator_chunks WHERE ${this.#own}`);
  }

  async clear(): Promise<void> {
    for (const claim of await this.claims())
      if (await readMark(this.#session, claim)) await removeMark(this.#session, claim);
    await this.forgetChunks();
    await this.#session.run(`DELETE FROM ral_operator_claims WHERE ${this.#own}`);
  }

  async remove(): Promise<void> {
    await this.clear();
    await this.#session.run(
      ['positions', 'jobs', 'epochs'].map((table) => `DELETE FROM ral_operator_${table} WHERE ${this.#own}`).join(';'),
    );
  }

  /** The triggers go with a table, so they tell it from a namesake as well as a mark does. */
  async #isFenced(name: TableName): Promise<boolean> {
    return (await readFenceTriggers(this.#session, [name])).flat().length > 0;
  }

  #deposed(): Error {
    return new Error(`Another runner has taken this job over in storage unit ${this.#session.unit}.`);
  }
}
