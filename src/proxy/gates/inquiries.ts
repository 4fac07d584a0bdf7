import type { Claim } from '../../api/claim.ts';
import { messageOf } from '../../api/errors.ts';
import { engineOf } from '../../api/storage-unit.ts';
import { cascadesQuery } from '../../database/cascades.ts';
import { isNeverFenced, standbyQuery } from '../../database/fence.ts';
import { generationQueries } from '../../database/generation.ts';
import type { Links, Rows } from '../../database/links.ts';
import { revisionQueries } from '../../database/wash-sql.ts';
import { generationOf } from '../../rules/generations.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase, Unit } from '../node/view.ts';

interface Question {
  answer: Promise<Rows>;
  /** The same again, for those who came after it was sent. */
  next?: Promise<Rows>;
}

interface Failure {
  unit: Unit;
  error: unknown;
}

const unanswered = ({ unit, error }: Failure, question: string): SqlError =>
  new SqlError('08001', `cannot ask storage unit ${unit.endpoint.unit} whether ${question}: ${messageOf(error)}`);

/** One physical table on each unit that has any. A table without a layout may be on any unit. */
export function placesOf({ tables, sources }: LiveDatabase, table: string): Map<Unit, string> {
  const nodes = tables.get(table)?.nodes ?? [...sources.keys()].map((unit) => ({ unit, table }));
  const places = new Map<Unit, string>();
  for (const node of nodes) {
    const unit = sources.get(node.unit)?.write;
    if (unit && !places.has(unit)) places.set(unit, node.table);
  }
  return places;
}

/** What gates ask the databases. */
export class Inquiries {
  readonly #links: Links;
  readonly #open = new WeakMap<Unit, Map<string, Question>>();
  readonly #upstream = new WeakMap<Claim, Promise<ReadonlySet<string>>>();

  constructor(links: Links) {
    this.#links = links;
  }

  /** Whether the table's rows may have left the place that this view gives them. */
  async isOnStandby(database: LiveDatabase, table: string): Promise<boolean> {
    let failure: Failure | undefined;
    let answered = false;
    for (const [unit, physical] of placesOf(database, table)) {
      try {
        const rows = await this.#ask(unit, standbyQuery(engineOf(unit.endpoint.connection), [physical])).catch(
          (error: unknown) => (isNeverFenced(error) ? [] : Promise.reject(error)),
        );
        // All nodes of a layout are fenced before a switch, so any one speaks for the rest.
        if (rows.length > 0 || database.tables.has(table)) return rows.length > 0;
        answered = true;
      } catch (error) {
        failure ??= { unit, error };
      }
    }
    if (answered || !failure) return false;
    throw unanswered(failure, `"${table}" has moved`);
  }

  /** The same, though a job has gone on to drop the retired tables or to switch back. The record outlasts the fence. */
  async wasSwitched(database: LiveDatabase, table: string): Promise<boolean> {
    return (await this.isOnStandby(database, table)) || this.#isSuperseded(database, table);
  }

  /** Whether a later layout than this view's is on record. */
  async #isSuperseded(database: LiveDatabase, table: string): Promise<boolean> {
    const layout = database.tables.get(table);
    let failure: Failure | undefined;
    let isLater: boolean | undefined;
    for (const unit of placesOf(database, table).keys()) {
      const queries = generationQueries(engineOf(unit.endpoint.connection), database.name, table);
      try {
        // The record is then that of an earlier table with this name, or of a rollback.
        if (!layout && (await this.#ask(unit, queries.namesake)).length > 0) return false;
        const isInstalled = (await this.#ask(unit, queries.installed)).length > 0;
        const [[generation] = []] = isInstalled ? await this.#ask(unit, queries.generation) : [];
        isLater ||= Number(generation ?? 0) > generationOf(layout);
        if (layout) break;
      } catch (error) {
        failure ??= { unit, error };
      }
    }
    if (isLater === undefined && failure) throw unanswered(failure, `"${table}" has moved`);
    return isLater ?? false;
  }

  /** Whether the table's encryption has changed since this view. Every unit has the record. */
  async isReencrypted(database: LiveDatabase, table: string): Promise<boolean> {
    let failure: Failure | undefined;
    for (const unit of placesOf(database, table).keys()) {
      const queries = revisionQueries(engineOf(unit.endpoint.connection), database.name, table);
      try {
        if ((await this.#ask(unit, queries.installed)).length === 0) return false;
        const [[revision] = []] = await this.#ask(unit, queries.revision);
        return Number(revision ?? 0) > (database.encryptedTables.get(table)?.revision ?? 0);
      } catch (error) {
        failure ??= { unit, error };
      }
    }
    if (failure) throw unanswered(failure, `the encryption of "${table}" has changed`);
    return false;
  }

  /** The logical tables from which foreign keys cascade to the claimed ones. */
  upstreamOf(database: LiveDatabase, claim: Claim): Promise<ReadonlySet<string>> {
    // Without an answer, the fence still stops such a write.
    const found = this.#upstream.get(claim) ?? this.#findUpstream(database, claim).catch(() => new Set<string>());
    this.#upstream.set(claim, found);
    return found;
  }

  async #findUpstream(database: LiveDatabase, { tables }: Claim): Promise<ReadonlySet<string>> {
    const logical = new Map(
      [...database.tables.values()].flatMap(({ name, nodes }) => nodes.map(({ table }) => [table, name] as const)),
    );
    const units = new Set(tables.flatMap((table) => [...placesOf(database, table).keys()]));
    const answers = await Promise.all(
      [...units].map((unit) => this.#ask(unit, cascadesQuery(engineOf(unit.endpoint.connection)))),
    );
    const pairs = answers.flat().map((pair) => pair.map((table) => logical.get(table ?? '') ?? table ?? ''));
    const reached = new Set(tables);
    for (const table of reached) for (const [parent = '', child] of pairs) if (child === table) reached.add(parent);
    return reached;
  }

  /** An answer that is under way may be older than the asker's statement, so late comers share the next one. */
  #ask(unit: Unit, sql: string): Promise<Rows> {
    const open = this.#open.get(unit) ?? new Map<string, Question>();
    this.#open.set(unit, open);
    const send = (): Promise<Rows> => {
      const question: Question = {
        answer: this.#links.run(unit.endpoint, [sql]).finally(() => {
          if (!question.next) open.delete(sql);
        }),
      };
      open.set(sql, question);
      return question.answer;
    };
    const running = open.get(sql);
    if (!running) return send();
    running.next ??= running.answer.then(send, send);
    return running.next;
  }
}
