import { failedWith } from '../../src/store/store.ts';
import { Ledger, ledgerTable } from '../support/ledger.ts';
import { edit, hashed, migrationJob, resource, secret, shardingRule } from '../support/resources.ts';
import { REST_MS, seedRows } from './clients.ts';
import { Dice } from './dice.ts';
import { ask } from './installation.ts';

const RETRY_MS = 500;
const PLACEMENTS = [
  hashed(2, ['ds_0', 'ds_1']),
  hashed(3, ['ds_0', 'ds_1', 'ds_2']),
  hashed(2, ['ds_1', 'ds_2']),
  hashed(4, ['ds_1', 'ds_0']),
];
export const [FIRST_PLACEMENT] = PLACEMENTS;

function encryptedUnder(name: string) {
  const algorithm = { type: 'AES', secretProperties: { 'aes-key-value': { name, key: 'key' } } };
  return [{ name: 'note', exactMatch: true, cipher: { column: 'note_cipher', algorithm } }];
}

/** Does what a user would: states each goal once, and waits for it. It never helps a job along. */
export class Jobs {
  /** How many of each ended in which way. */
  readonly counts: Record<string, number> = {};
  readonly #placements = { t_order: FIRST_PLACEMENT, t_user: FIRST_PLACEMENT };
  readonly #endings;
  #made = 0;

  constructor(
    readonly shop,
    readonly journal,
    readonly seed: number,
  ) {
    const deal = (name) => [name, new Dice(seed, name).deal(['Committed', 'RolledBack'])];
    this.#endings = Object.fromEntries(['migration', 't_order', 't_user', 'rotation'].map(deal));
  }

  /** Three tables at once. Gives the migrated one, with the ledger of its source. */
  async round(number: number) {
    const [migrated] = await Promise.all([this.#migrate(number), this.#reshardOrders(number), this.#wash(number)]);
    return migrated;
  }

  async #reshardOrders(round) {
    await this.#reshard('t_order', `${round}a`);
    await this.#reshard('t_order', `${round}b`);
  }

  async #wash(round) {
    await (round === 1 ? this.#encrypt() : this.#reshard('t_user', round));
    await this.#rotate(round);
  }

  async #migrate(round) {
    const table = `t_legacy${round}`;
    const source = () => this.shop.connectTo('legacy');
    const fill = () => ask(source(), `DROP TABLE IF EXISTS ${table}`, ledgerTable(table), seedRows(table));
    await this.journal.until(`${table} is filled`, fill, RETRY_MS);
    const ledger = new Ledger(source, { clients: 1, restMs: REST_MS, table });
    await this.#create(shardingRule(table, FIRST_PLACEMENT));
    const job = migrationJob(table);
    const { name } = job.metadata;
    if (this.#endings.migration.next().value === 'RolledBack') {
      await this.#create(job);
      await this.#reach(job, 'Following');
      await this.#end(job, 'migration', 'RolledBack');
      await this.#insist(`${name} is deleted`, () => this.shop.store.delete(job.kind, name));
      await this.journal.until(`${name} is gone`, () => !this.#find(job));
    }
    await this.#create(job);
    await this.#reach(job, 'Following');
    const check = resource('ConsistencyCheck', name, { job: name });
    await this.#create(check);
    await this.journal.until(`${name} is checked`, () => this.#find(check)?.status?.result === 'Match');
    await this.journal.within(`the writer of ${table} stops`, ledger.stop());
    await this.#end(job, 'migration', 'Committed');
    return { table, ledger };
  }

  async #reshard(table, label) {
    const to = new Dice(this.seed, `${table} ${label}`).pick(
      PLACEMENTS.filter((each) => each !== this.#placements[table]),
    );
    const stem = table.replace('_', '-');
    const spec = { database: 'shop', tables: [{ name: table, to }], goal: 'Applied', check: {}, oldTables: 'Drop' };
    const job = resource('ReshardingJob', `reshard-${stem}-${label}`, spec);
    await this.#create(job);
    await this.#reach(job, 'Applied');
    const ending = this.#endings[table].next().value;
    await this.#end(job, 'resharding', ending);
    if (ending === 'RolledBack') return;
    this.#placements[table] = to;
    await this.#edit('ShardingRule', `shop.${stem}`, to);
    await this.journal.until(
      `${job.metadata.name} drops the old tables`,
      () => this.#find(job).status.oldTables === 'Dropped',
    );
  }

  async #newKey() {
    const name = `key-${++this.#made}`;
    await this.#create(secret(name, { key: `the words of ${name}` }));
    return encryptedUnder(name);
  }

  async #encrypt() {
    const table = { database: 'shop', table: 't_user' };
    await this.#create(resource('EncryptRule', 'shop.t-user', { ...table, columns: await this.#newKey() }));
    const job = resource('EncryptionJob', 'encrypt', { ...table, action: 'Encrypt', removePlaintext: true });
    await this.#create(job);
    await this.#end(job, 'encryption', 'Committed');
  }

  async #rotate(round) {
    const columns = await this.#newKey();
    const job = resource('EncryptionJob', `rotate-${round}`, {
      database: 'shop',
      table: 't_user',
      action: 'Reencrypt',
      columns,
    });
    await this.#create(job);
    await this.#reach(job, 'Applied');
    const ending = this.#endings.rotation.next().value;
    await this.#end(job, 'rotation', ending);
    if (ending === 'Committed') await this.#edit('EncryptRule', 'shop.t-user', { columns });
  }

  async #end(job, sort, goal) {
    await this.#edit(job.kind, job.metadata.name, { goal });
    await this.#reach(job, goal);
    const name = `${sort} ${goal === 'Committed' ? 'committed' : 'rolled back'}`;
    this.counts[name] = (this.counts[name] ?? 0) + 1;
  }

  #find({ kind, metadata }) {
    return this.shop.seen[kind].resources.get(metadata.name);
  }

  async #reach(job, phase) {
    const what = `${job.metadata.name} is ${phase}`;
    await this.journal.until(what, () => this.#find(job)?.status?.phase === phase);
    this.journal.note(what);
  }

  #create(manifest) {
    return this.#insist(`${manifest.metadata.name} is created`, () =>
      this.shop.store.create(manifest).catch((error) => {
        if (!failedWith(error, 'AlreadyExists')) throw error;
      }),
    );
  }

  #edit(kind, name, fields) {
    return this.#insist(`${name} is edited`, () =>
      edit(this.shop.store, kind, name, ({ spec }) => Object.assign(spec, fields)),
    );
  }

  #insist(what, write) {
    return this.journal.until(what, () => write().then(() => true), RETRY_MS);
  }
}
