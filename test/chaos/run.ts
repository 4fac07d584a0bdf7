import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ledgerTable } from '../support/ledger.ts';
import { stateOf } from '../support/operator.ts';
import { shardingRule } from '../support/resources.ts';
import { auditRows, findLeaks } from './audit.ts';
import { RESET, seedRows, startClients } from './clients.ts';
import { Faults } from './faults.ts';
import { ask } from './installation.ts';
import { FIRST_PLACEMENT, Jobs } from './jobs.ts';

const TABLES = {
  t_order: ledgerTable('t_order'),
  t_user: ledgerTable('t_user'),
  t_entry: 'CREATE TABLE t_entry (id bigint PRIMARY KEY, account int NOT NULL, amount bigint NOT NULL)',
};
/** Then the jobs are left alone, so that one which cannot end is found out. */
const MOST_FAULTS_IN_A_ROUND = 40;
const LOG_LINES_SHOWN = 30;

const tally = (counts) =>
  Object.entries(counts)
    .sort()
    .map(([name, count]) => `${String(count).padStart(7)} ${name}`);

/** Rounds of jobs under clients and faults. An audit ends each. */
export class ChaosRun {
  /** Those of the last round. */
  clients;
  readonly #faults: Faults;
  readonly #jobs: Jobs;
  readonly #migrated: string[] = [];
  readonly #acknowledged: Record<string, number> = {};
  readonly #errors: Record<string, number> = {};

  constructor(
    readonly shop,
    readonly journal,
    seed: number,
  ) {
    this.#faults = new Faults(shop, journal, seed);
    this.#jobs = new Jobs(shop, journal, seed);
  }

  async run(faults: number) {
    await this.#createTables();
    do {
      await this.#round(Math.min(faults, this.#faults.total + MOST_FAULTS_IN_A_ROUND));
    } while (this.#faults.total < faults);
  }

  async #createTables() {
    const { shop, journal } = this;
    for (const table of Object.keys(TABLES)) await shop.store.create(shardingRule(table, FIRST_PLACEMENT));
    await journal.until('the proxies serve the rules', () => {
      const { tables, version } = shop.seen.Topology.resources.get('shop').spec;
      const nodes = [...shop.seen.ComputeNode.resources.values()];
      const current = nodes.filter(({ status }) => status.topologyVersions.shop >= version);
      return tables.length === 3 && current.length === 2 && shop.proxies.every(({ port }) => port);
    });
    await ask(shop.connect(0), ...Object.values(TABLES), seedRows('t_order'), seedRows('t_user'));
  }

  async #round(faultsAtEnd: number) {
    const { shop, journal } = this;
    await journal.within('the tables are reset', ask(shop.connect(0), ...RESET));
    this.clients = startClients(shop);
    await this.#clientsGoOn();
    let working = true;
    const jobs = this.#jobs.round(this.#migrated.length + 1).finally(() => {
      working = false;
    });
    const harass = async () => {
      while (working && this.#faults.total < faultsAtEnd) {
        await this.#faults.burst(faultsAtEnd - this.#faults.total);
        await this.#clientsGoOn();
      }
    };
    const [{ table, ledger }] = await Promise.all([jobs, harass()]);
    await this.#clientsGoOn();
    this.#migrated.push(table);
    await this.#audit({ ...this.clients, [table]: ledger });
  }

  async #clientsGoOn() {
    const { operators, proxies } = this.shop;
    expect([...operators, ...proxies].flatMap(({ accidents }) => accidents)).toEqual([]);
    const waits = Object.entries(this.clients).map(([name, client]) => {
      const before = client.acknowledged;
      return this.journal.until(`the clients of ${name} write again`, () => client.acknowledged > before + 1);
    });
    await Promise.all(waits);
  }

  async #audit(clients) {
    const { shop, journal } = this;
    for (const [name, client] of Object.entries(clients)) {
      await journal.within(`every request of ${name} is answered`, client.stop());
      const sort = name.replace(/\d+$/, '');
      this.#acknowledged[sort] = (this.#acknowledged[sort] ?? 0) + client.acknowledged;
      for (const message of client.failures) {
        const gist = message.replace(/\b\d{3,}\b|ral1\.[\w.]+/g, '…').slice(0, 100);
        this.#errors[gist] = (this.#errors[gist] ?? 0) + 1;
      }
    }
    const nothingLeaks = async () => {
      const leaks = await findLeaks(shop);
      if (leaks.length > 0) throw new Error(leaks.join('\n'));
      return true;
    };
    await journal.until('nothing is left behind', nothingLeaks, 500);
    for (const proxy of shop.proxies.keys()) {
      const read = () => journal.within('the rows are read', auditRows(shop, clients, this.#migrated, proxy));
      expect(await journal.until('the rows can be read', read, 500)).toEqual([]);
    }
    journal.note(`round ${this.#migrated.length} is audited, after ${this.#faults.total} faults`);
  }

  summary() {
    return [
      `${this.#faults.total} faults:`,
      ...tally(this.#faults.counts),
      'Jobs that ended unaided:',
      ...tally(this.#jobs.counts),
      `Acknowledged writes, all found again in ${this.#migrated.length} audits:`,
      ...tally(this.#acknowledged),
      'Errors that clients got:',
      ...tally(this.#errors),
      `Left behind: no ${[...Object.keys(this.shop.engine.leftovers), 'table', 'claim', 'Secret', 'Lease'].join(', ')} or connection.`,
    ].join('\n');
  }

  /** The history, the state of each resource and the end of each log. The whole logs go into a folder that stays. */
  postMortem() {
    const { operators, proxies, seen } = this.shop;
    const pods = [...operators, ...proxies];
    const folder = mkdtempSync(join(tmpdir(), 'ral-chaos-'));
    const resources = Object.values(seen).flatMap(({ resources }) => [...resources.values()]);
    for (const { name, log } of [...pods, { name: 'history', log: this.journal.lines }]) {
      writeFileSync(join(folder, `${name}.log`), `${log.join('\n')}\n`);
    }
    writeFileSync(join(folder, 'resources.json'), JSON.stringify(resources, null, 2));
    return [
      ...this.journal.lines,
      ...resources.map((each) => `${each.kind} ${each.metadata.name}: ${stateOf(each)}`),
      ...pods.flatMap(({ name, log }) => [`--- ${name}`, ...log.slice(-LOG_LINES_SHOWN)]),
      `The whole logs are in ${folder}.`,
    ].join('\n');
  }
}
