import { RalError } from '../../api/errors.ts';
import type { RalResource, Resource } from '../../api/kinds.ts';
import { Catalog, keyOf } from '../catalog.ts';
import { parseScript } from '../parse.ts';
import { planStatement, type StatementPlan } from '../plan/index.ts';
import { lossesOf } from './losses.ts';
import { name, unsayable } from './terms.ts';

export interface Reversal {
  script: string;
  /** Each is a comment in the script too. */
  warnings: string[];
}

/**
 * Translates each statement as it is written, and in the end compares the outcome with the originals. So a field or
 * kind that no code here knows is reported, and never dropped in silence.
 */
export class Writer {
  #catalog = Catalog.of([]);
  #database: string | undefined;
  readonly #statements: string[] = [];
  /** By the key of the original: the name of what was made for it, or why nothing was. */
  readonly #names = new Map<string, string>();
  readonly #refusals = new Map<string, string>();

  /** Writes the statement that makes a resource, and gives the name that it gets. */
  create(original: RalResource, spell: () => string, database?: string): string | undefined {
    return this.#write(original, spell, database, ({ edits }) => {
      const made = edits.find(({ resource }) => !this.#catalog.named(resource.kind, resource.metadata.name));
      if (!made) throw unsayable('Another resource defines the same thing.');
      return made.resource.metadata.name;
    });
  }

  /** Writes a statement that sets more of a resource. */
  amend(original: RalResource, spell: () => string, database?: string): void {
    const made = this.nameOf(original);
    if (made !== undefined) this.#write(original, spell, database, () => made);
  }

  /** For a resource that another's statement makes along the way. */
  expect(original: RalResource, madeName: string): void {
    this.#names.set(keyOf(original), madeName);
  }

  nameOf(original: Resource): string | undefined {
    return this.#names.get(keyOf(original));
  }

  refuse(original: Resource, cause: string): void {
    this.#refusals.set(keyOf(original), cause);
  }

  finish(originals: Resource[]): Reversal {
    const warnings = originals
      .flatMap((original) => this.#shortfall(original) ?? [])
      .map((warning) => warning.replace(/\p{Cc}/gu, ' '));
    const comments = warnings.map((warning) => `-- ${warning}\n`).join('');
    return { script: [comments, ...this.#statements].filter(Boolean).join('\n'), warnings };
  }

  #shortfall(original: Resource): string | undefined {
    const subject = `${original.kind} ${original.metadata.name}`;
    if (original.kind === 'Secret') return `${subject} is left out, as a script only refers to Secrets. Keep it apart.`;
    const made = this.#catalog.named(original.kind, this.nameOf(original) ?? '');
    if (!made) {
      const cause = this.#refusals.get(keyOf(original)) ?? 'No statement makes it.';
      return `${subject} is left out. ${cause} Its spec is ${JSON.stringify(original.spec)}`;
    }
    const losses = lossesOf(original as RalResource, made as RalResource);
    return losses.length > 0 ? `RAL cannot say all of ${subject}: ${losses.join('; ')}.` : undefined;
  }

  #write(
    original: RalResource,
    spell: () => string,
    database: string | undefined,
    nameIn: (plan: StatementPlan) => string,
  ): string | undefined {
    try {
      const use = database === undefined || database === this.#database ? '' : `USE ${name(database)};\n\n`;
      const written = spell();
      const plan = this.#plan(written, database);
      const made = nameIn(plan);
      this.#names.set(keyOf(original), made);
      this.#statements.push(`${use}${written};\n`);
      this.#catalog = plan.catalog;
      this.#database = database ?? this.#database;
      return made;
    } catch (error) {
      if (!(error instanceof RalError)) throw error;
      this.refuse(original, error.message);
      return undefined;
    }
  }

  #plan(written: string, database: string | undefined): StatementPlan {
    const {
      statements: [parsed],
      warnings,
    } = parseScript(written, '');
    const scope = { catalog: this.#catalog, database, offline: true };
    const plan = parsed && warnings.length === 0 ? planStatement(parsed.statement, scope) : undefined;
    if (!plan) throw unsayable('Its typographic quotes would be read as quotes.');
    return plan;
  }
}
