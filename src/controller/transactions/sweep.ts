import { messageOf, StalledError } from '../../api/errors.ts';
import type { UnresolvedTransaction } from '../../api/unresolved-transaction.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Links } from '../../database/links.ts';
import { transactionEngine } from '../../database/transactions/engine.ts';
import { type BranchId, deciderOf, parseBranchId, siteOf, type UnitName } from '../../database/transactions/ids.ts';
import {
  type AtomicType,
  type Decision,
  deleteDecisions,
  readDecisions,
  readMark,
  settleBranch,
  undoBranches,
  verdictOn,
} from '../../database/transactions/records.ts';
import { Conflict } from '../../database/transactions/undo-errors.ts';
import type { Logger } from '../../runtime/log.ts';
import { unlessAborted } from '../../runtime/signals.ts';

const MAX_DECISIONS = 100_000;
const PATIENCE_MS = 5000;

/** The write unit of a data source. */
export interface Place {
  endpoint: Endpoint;
  /** After a failover, it has the branches and decisions that were made under the name of one of these. */
  readUnits: readonly UnitName[];
}

/** A unit that has answered. */
interface Site {
  endpoint: Endpoint;
  ids: string[];
  /** None while it has none of our tables. */
  deciders: string[];
  decisions: Decision[];
}

interface Listing {
  site: Site;
  branches: { id: BranchId; type: AtomicType }[];
  /** The types whose branches are all among them. */
  covers: AtomicType[];
}

export interface Findings {
  /** Whether the database has used XA or BASE. */
  isInUse: boolean;
  /** The ids of the branches that were there. */
  seen: Set<string>;
  unresolved: UnresolvedTransaction[];
  /** Why units that answer could not be read. Each is logged once. */
  refusals: Set<string>;
}

/** The results that come in time. A unit that has gone silent must not hold up the others. */
async function answered<T>(work: readonly Promise<T>[]): Promise<T[]> {
  const outcomes = await Promise.allSettled(work.map((each) => unlessAborted(each, AbortSignal.timeout(PATIENCE_MS))));
  return outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
}

/** One look at the units of one logical database. It is safe beside coordinators, and beside another sweep. */
export class Sweep {
  readonly #links: Links;
  readonly #log: Logger;
  readonly #database: string;

  constructor(links: Links, log: Logger, database: string) {
    this.#links = links;
    this.#log = log;
    this.#database = database;
  }

  /** Branches that the last sweep did not see are left to their coordinators. */
  async run(places: readonly Place[], last: Findings | undefined): Promise<Findings> {
    const refusals = new Set<string>();
    const noteRefusal = (error: unknown): never => {
      if (error instanceof StalledError) refusals.add(error.message);
      throw error;
    };
    // Decisions come first: every branch of one that is committed exists by then, so the listing cannot miss any.
    const sites = await answered(places.map((place) => this.#visit(place).catch(noteRefusal)));
    for (const cause of [...refusals].filter((each) => !last?.refusals.has(each)))
      this.#log.warn(`Cannot look for unresolved transactions: ${cause}`, { database: this.#database });
    const listings = await answered(sites.map((site) => this.#list(site)));
    const stuck = await Promise.all(
      listings.map(async ({ site, branches }) => {
        const left: UnresolvedTransaction[] = [];
        for (const branch of branches.filter(({ id }) => last?.seen.has(id.text)))
          left.push(...(await this.#resolve(branch, site, sites, last)));
        return left;
      }),
    );
    await Promise.allSettled(sites.map((site) => this.#prune(site, listings)));
    const silent = places
      .map(({ endpoint }) => endpoint)
      .filter((endpoint) => !listings.some(({ site }) => site.endpoint === endpoint));
    const hidden = last?.unresolved.filter(({ storageUnit }) => silent.some(({ unit }) => unit === storageUnit)) ?? [];
    const seen = listings.flatMap(({ branches }) => branches.map(({ id }) => id.text));
    return {
      isInUse: last?.isInUse || seen.length > 0 || sites.some(({ deciders }) => deciders.length > 0),
      seen: new Set([...seen, ...hidden.map(({ id }) => id)]),
      unresolved: [...stuck.flat(), ...hidden].sort((a, b) => (a.id < b.id ? -1 : 1)),
      refusals,
    };
  }

  #visit({ endpoint, readUnits }: Place): Promise<Site> {
    const ids = [endpoint, ...readUnits].map((unit) => siteOf(this.#database, unit));
    return this.#links.use(endpoint, async (link) => {
      const mark = await readMark(link, endpoint);
      const deciders = mark ? ids.map((id) => deciderOf(id, mark)) : [];
      const decisions = mark ? await readDecisions(link, endpoint, deciders, MAX_DECISIONS) : [];
      return { endpoint, ids, deciders, decisions };
    });
  }

  #list(site: Site): Promise<Listing> {
    const { endpoint } = site;
    const own = (type: AtomicType, texts: string[] = []): Listing['branches'] =>
      texts
        .flatMap((text) => parseBranchId(text) ?? [])
        .flatMap((id) => (site.ids.includes(id.site) ? [{ id, type }] : []));
    return this.#links.use(endpoint, async (link) => {
      const prepared = await transactionEngine(endpoint).xa.list(link);
      // It may have got our tables since the visit.
      const hasRecords = site.deciders.length > 0 || (await readMark(link, endpoint)) !== undefined;
      const committed = hasRecords ? await undoBranches(link, endpoint) : [];
      const branches = [...own('XA', prepared), ...own('BASE', committed)];
      return { site, branches, covers: prepared ? ['XA', 'BASE'] : ['BASE'] };
    });
  }

  async #resolve(
    { id, type }: Listing['branches'][number],
    { endpoint }: Site,
    sites: readonly Site[],
    last: Findings | undefined,
  ): Promise<UnresolvedTransaction[]> {
    const decider = sites.find(({ deciders }) => deciders.includes(id.decider))?.endpoint;
    const decidingUnit = decider?.unit ?? last?.unresolved.find((known) => known.id === id.text)?.decidingUnit;
    const facts = { id: id.text, type, storageUnit: endpoint.unit, ...(decidingUnit && { decidingUnit }) };
    const left = (state: UnresolvedTransaction['state'], message: string): UnresolvedTransaction[] => [
      { ...facts, state, startTime: new Date(id.begunAt).toISOString(), message },
    ];
    if (!decider)
      return left('Unknown', 'The unit with its decision does not answer, or is no longer in this database.');
    let state: UnresolvedTransaction['state'] = 'Unknown';
    try {
      const verdict = await verdictOn(this.#links, decider, id.transaction);
      if (verdict === 'undecided') return left('Undecided', `Its coordinator still has it open on ${decider.unit}.`);
      state = verdict === 'committed' ? 'Committing' : 'RollingBack';
      if (!(await settleBranch(this.#links, endpoint, type, id.text, verdict === 'committed')))
        return (await this.#isLeft(endpoint, id)) ? left(state, 'The connection that prepared it is still open.') : [];
      const about = { database: this.#database, unit: endpoint.unit, id: id.text };
      this.#log.info(
        `A branch that was left in doubt is ${verdict === 'committed' ? 'committed' : 'rolled back'}.`,
        about,
      );
      return [];
    } catch (error) {
      return left(error instanceof Conflict ? 'Conflict' : state, messageOf(error));
    }
  }

  async #isLeft(endpoint: Endpoint, { text }: BranchId): Promise<boolean> {
    const prepared = await this.#links.use(endpoint, (link) => transactionEngine(endpoint).xa.list(link));
    return prepared?.includes(text) === true;
  }

  /** A decision goes once every unit that it names has been seen without a branch of it. */
  async #prune({ endpoint, decisions }: Site, listings: readonly Listing[]): Promise<void> {
    const open = new Set(listings.flatMap(({ branches }) => branches.map(({ id }) => id.transaction)));
    const covered = new Map(listings.flatMap(({ site, covers }) => site.ids.map((id) => [id, covers] as const)));
    const done = decisions
      .filter(({ id, type, sites }) => !open.has(id) && sites.every((site) => covered.get(site)?.includes(type)))
      .map(({ id }) => id);
    if (done.length > 0) await this.#links.use(endpoint, (link) => deleteDecisions(link, endpoint, done));
  }
}
