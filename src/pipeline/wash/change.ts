import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import { logicalColumns } from '../../rules/ciphers/column-order.ts';
import { advance, announce, withoutColumns } from './advance.ts';
import type { Output, Recipe } from './batch.ts';
import { Codec } from './codec.ts';
import { addColumns, dropColumns, limitOf, retire } from './columns.ts';
import { columnNamed, isLive, namesOf, shadowOf, stampFor, stampOf } from './forms.ts';
import { buildIndexes, successionOf } from './indexes.ts';
import { eraseColumns, forgetPasses, goThroughRows } from './pass.ts';
import type { Change, EncryptionRecord, Stage } from './record.ts';
import type { Site } from './site.ts';
import { columnsAt, columnsUndone, routesOf, wasComplete, withStamps } from './stages.ts';

/** The stages from which a change can still go either way. */
const OPEN: readonly Stage[] = ['Announced', 'Writing', 'Verified', 'Switched'];

function recipeOf(site: Site, source: Codec, codec: Codec): Recipe {
  return { source, outputs: [{ codec, replaces: 'anything', limit: limitOf(site, [codec.form]) }] };
}

/** Takes a table through the stages of its change. Each step can be repeated after it was cut short. */
export class Changer {
  readonly #site: Site;
  #change: Change;

  private constructor(site: Site, change: Change) {
    this.#site = site;
    this.#change = change;
  }

  static async begin(site: Site, change: Change): Promise<Changer> {
    const stamp = (name: string): Form => stampOf(columnNamed(site.record, name)) ?? stampFor(name, 'Hidden', 0);
    const columns = withStamps(change, columnsAt('Announced', change, site.record.columns), stamp);
    await advance(site, { change, columns });
    return new Changer(site, change);
  }

  static async resume(site: Site, change: Change): Promise<Changer> {
    await site.takeOver();
    if (site.isScattered) await site.save({});
    await announce(site);
    return new Changer(site, change);
  }

  get change(): Change {
    return this.#change;
  }

  hasReached(stage: Stage): boolean {
    return this.isEnding || OPEN.indexOf(this.#change.stage) >= OPEN.indexOf(stage);
  }

  /** It is being committed or undone, and `finish` is all that is left. */
  get isEnding(): boolean {
    return !OPEN.includes(this.#change.stage);
  }

  async writeBoth(): Promise<void> {
    if (this.hasReached('Writing')) return;
    await addColumns(this.#site, this.#change.add);
    const columns = columnsAt('Writing', this.#change, this.#site.record.columns);
    await this.#enter('Writing', { columns: withStamps(this.#change, columns, (name) => stampFor(name, 'Write', 0)) });
  }

  async fill(): Promise<void> {
    if (this.hasReached('Verified')) return;
    const { before } = this.#change;
    const { progress } = this.#site.host;
    progress.phase = 'Filling';
    await goThroughRows(this.#site, 'fill', await this.#recipes());
    progress.phase = 'Indexing';
    const interim = routesOf(this.#change).map((route) => ({ ...route.before, forms: route.interim }));
    await buildIndexes(this.#site, await successionOf(this.#site, before.columns, interim));
    await this.#verifyFilled(() => this.verify());
    await this.#enter('Verified');
  }

  async verify(): Promise<void> {
    this.#site.host.progress.phase = 'Verifying';
    await goThroughRows(this.#site, 'verify', await this.#recipes());
  }

  async switchReads(): Promise<void> {
    if (!this.hasReached('Switched')) await this.#enter('Switched');
  }

  /** The point of no return. The target may lack forms that it had before. */
  commit(target = this.#change.target): Promise<void> {
    return this.#enter('Committed', {}, { target });
  }

  undo(): Promise<void> {
    const { stage } = this.#change;
    return this.#enter('Undoing', stage === 'Announced' ? { columns: this.#site.record.columns } : {});
  }

  /** Everything after `commit` or `undo`. */
  async finish(): Promise<void> {
    const hasShadows = routesOf(this.#change).some(({ displaced }) => displaced.length > 0);
    if (hasShadows && this.#change.stage === 'Committed') await this.#enter('Refilling');
    if (this.#change.stage === 'Refilling') await this.#refill();
    if (this.#change.stage === 'Undoing') await this.#endUndone();
    else if (this.#change.stage !== 'Ending') await this.#endCommitted();
    await this.#clear();
  }

  async #enter(stage: Stage, changes: Partial<EncryptionRecord> = {}, fields: Partial<Change> = {}): Promise<void> {
    const change = { ...this.#change, ...fields, stage };
    const columns = changes.columns ?? columnsAt(stage, change, this.#site.record.columns);
    await advance(this.#site, { ...changes, columns, change });
    this.#change = change;
  }

  /** A form that does not answer yet is simply filled again, by the next run. */
  async #verifyFilled(verify: () => Promise<void>): Promise<void> {
    try {
      await verify();
    } catch (error) {
      if (error instanceof StalledError && error.reason === 'VerificationFailed') await forgetPasses(this.#site);
      throw error;
    }
  }

  async #recipes(): Promise<Recipe[]> {
    const { before, sources } = this.#change;
    const recipes: Recipe[] = [];
    for (const route of routesOf(this.#change)) {
      const source = sources[route.before.name];
      const outputs: Output[] = [];
      for (const [position, form] of route.interim.entries()) {
        if (form.column === source?.column) continue;
        const replaces = wasComplete(before, route, form) ? 'nulls' : 'anything';
        const limit = limitOf(this.#site, [form, route.target[position] ?? form]);
        outputs.push({ codec: await Codec.of(this.#site, route.before, form), replaces, limit });
      }
      if (source && outputs.length > 0)
        recipes.push({ source: await Codec.of(this.#site, route.before, source), outputs });
    }
    return recipes;
  }

  /** Copies the shadows into the columns that the rule names, which keeps their indexes, grants and places. */
  async #refill(): Promise<void> {
    const site = this.#site;
    const [copies, checks]: [Recipe[], Recipe[]] = [[], []];
    for (const { before: column, displaced } of routesOf(this.#change)) {
      for (const form of displaced) {
        const copy = recipeOf(site, Codec.verbatim(site, shadowOf(form)), Codec.verbatim(site, form));
        const [shadow, home] = [await Codec.of(site, column, shadowOf(form)), await Codec.of(site, column, form)];
        copies.push(copy);
        // A proxy encrypts a value once for each column, so random nonces differ.
        checks.push(home.cipher?.deterministic === false ? recipeOf(site, shadow, home) : copy);
      }
    }
    await goThroughRows(site, 'fill', copies);
    const interim = routesOf(this.#change).map((route) => ({ ...route.before, forms: route.interim }));
    await buildIndexes(this.#site, await successionOf(this.#site, interim, this.#change.target.columns));
    await this.#verifyFilled(() => goThroughRows(site, 'verify', checks));
    await this.#enter('Returned');
  }

  #endCommitted(): Promise<void> {
    const { record, parts } = this.#site;
    const { before, target } = this.#change;
    const routes = routesOf(this.#change);
    const drop = routes.flatMap(({ displaced }) => namesOf(displaced.map(shadowOf)));
    const erase = routes.flatMap((route) =>
      namesOf(route.outgoing).filter((name) => !namesOf(route.target).includes(name)),
    );
    const order = logicalColumns(record.columns, [...(parts[0]?.columns.keys() ?? [])]);
    // The user may drop an emptied column, and the logical one must then keep its place.
    const placed = (column: EncryptedColumn): EncryptedColumn =>
      namesOf(column.forms).some((name) => erase.includes(name))
        ? { ...column, follows: order.slice(0, order.indexOf(column.name)) }
        : column;
    const touched = routes.flatMap((route) => namesOf(route.before.forms));
    const left = routes.flatMap(({ before: { name }, outgoing }) =>
      outgoing.filter(({ algorithm }) => algorithm).map((form) => ({ name, form })),
    );
    const changes = {
      columns: columnsAt('Ending', this.#change, record.columns).map(placed),
      complete: [...before.complete.filter((name) => !touched.includes(name)), ...target.complete],
      retired: [...record.retired, ...left],
    };
    return this.#enter('Ending', changes, { drop, erase });
  }

  #endUndone(): Promise<void> {
    const incoming = routesOf(this.#change).flatMap((route) => namesOf(route.incoming));
    const drop = incoming.filter((name) => this.#change.add.some((added) => added.name === name));
    const erase = incoming.filter((name) => !drop.includes(name));
    return this.#enter('Ending', { columns: columnsUndone(this.#change, this.#site.record.columns) }, { drop, erase });
  }

  async #clear(): Promise<void> {
    const site = this.#site;
    const { drop = [], erase = [] } = this.#change;
    await dropColumns(site, drop);
    const forms = site.record.columns.flatMap((column) => column.forms);
    const emptied = forms.filter((form) => !isLive(form) && erase.includes(form.column));
    await retire(site, emptied);
    const recipes = emptied.map(
      (form): Recipe => ({ outputs: [{ codec: Codec.verbatim(site, form), replaces: 'anything' }] }),
    );
    if (recipes.length > 0) await eraseColumns(site, namesOf(emptied), recipes);
    await advance(site, { columns: withoutColumns(site.record.columns, drop), change: undefined });
  }
}
