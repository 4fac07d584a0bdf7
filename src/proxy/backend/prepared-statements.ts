import type { SqlError } from '../errors.ts';
import type { Bound } from '../sql/statement.ts';
import * as requests from '../wire/requests.ts';

const MAX_STATEMENTS = 200;

export const NO_PARAMETERS: Bound = { types: [], values: [], formats: [], resultFormats: [] };

export interface Execution {
  sql: string;
  bound: Bound;
  /**
   * Set for a statement that is to be kept prepared: the settings that decide what its text means. A database reads
   * literals once, when it prepares a statement.
   */
  reading?: string | undefined;
  describe: boolean;
  portal: string;
  maxRows: number;
}

interface Prepared {
  name: string;
  types: readonly number[];
  reading: string;
}

/** Nearly every request ends in one of these. */
const RUN = Buffer.concat([requests.execute('', 0), requests.SYNC]);
const DESCRIBE_AND_RUN = Buffer.concat([requests.describe('P', ''), RUN]);

function ending({ describe, portal, maxRows }: Execution): Buffer {
  if (portal === '' && maxRows === 0) return describe ? DESCRIBE_AND_RUN : RUN;
  const description = describe ? [requests.describe('P', portal)] : [];
  return Buffer.concat([...description, requests.execute(portal, maxRows), requests.SYNC]);
}

const sameTypes = (a: readonly number[], b: readonly number[]): boolean =>
  a === b || (a.length === b.length && a.every((type, index) => type === b[index]));

/** The statements that one backend connection has prepared, for whichever client, under names of the proxy's. */
export class PreparedStatements {
  /** By text, oldest first. */
  readonly #known = new Map<string, Prepared>();
  #closings: Buffer[] = [];
  #schema: object | undefined;
  #made = 0;
  #current: string | undefined;
  #unconfirmed = false;

  /** The messages that run a statement, up to Sync. */
  request(execution: Execution): Buffer {
    const { sql, bound, reading, portal } = execution;
    const known = reading === undefined ? undefined : this.#known.get(sql);
    const isReady = known !== undefined && known.reading === reading && sameTypes(known.types, bound.types);
    const name = reading === undefined ? '' : (isReady ? known : this.#add(sql, bound.types, reading)).name;
    this.#current = reading === undefined ? undefined : sql;
    const run = requests.bind(portal, name, bound, ending(execution));
    if (isReady && this.#closings.length === 0) return run;
    const parsing = isReady ? [] : [requests.parse(name, sql, bound.types)];
    return Buffer.concat([...this.#closings.splice(0), ...parsing, run]);
  }

  newPortalName(): string {
    return `ral_portal_${++this.#made}`;
  }

  /** It goes with the next request. */
  closePortal(name: string): void {
    this.#closings.push(requests.close('P', name));
  }

  confirm(): void {
    this.#unconfirmed = false;
  }

  /** A statement is forgotten if it was never prepared, or if a change of schema has spoilt it. */
  conclude(error: SqlError | undefined): void {
    const spoilt = error?.sqlState === '0A000' || error?.sqlState === '26000';
    if (this.#current !== undefined && (this.#unconfirmed || spoilt)) this.#forget(this.#current);
    this.#current = undefined;
    this.#unconfirmed = false;
  }

  /** Statements that were prepared for another schema could have other result columns by now. */
  useSchema(schema: object | undefined): void {
    if (schema === this.#schema) return;
    this.#schema = schema;
    for (const sql of this.#known.keys()) this.#forget(sql);
  }

  #add(sql: string, types: readonly number[], reading: string): Prepared {
    this.#forget(sql);
    const [oldest] = this.#known.keys();
    if (oldest !== undefined && this.#known.size >= MAX_STATEMENTS) this.#forget(oldest);
    const prepared = { name: `ral_${++this.#made}`, types, reading };
    this.#known.set(sql, prepared);
    this.#unconfirmed = true;
    return prepared;
  }

  #forget(sql: string): void {
    const prepared = this.#known.get(sql);
    if (prepared) this.#closings.push(requests.close('S', prepared.name));
    this.#known.delete(sql);
  }
}
