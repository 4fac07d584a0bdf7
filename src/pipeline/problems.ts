import { StalledError } from '../api/errors.ts';
import type { Definition } from '../database/definition.ts';
import type { Session } from '../database/dialect.ts';
import { type Column, describeTable, type Table, type TableName } from '../database/table.ts';
import type { Placement } from './placement.ts';

const MAX_PROBLEMS_SHOWN = 10;

/** Gathers what is wrong, so that a person learns all of it at once. */
export class Problems {
  readonly #found: StalledError[] = [];

  add(...problems: StalledError[]): void {
    this.#found.push(...problems);
  }

  /** The step's result, or nothing if it stalled. */
  async attempt<T>(step: () => Promise<T> | T): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof StalledError)) throw error;
      this.add(error);
      return undefined;
    }
  }

  throwIfAny(): void {
    const [first] = this.#found;
    if (!first) return;
    const messages = [...new Set(this.#found.map((problem) => problem.message))];
    const more = messages.splice(MAX_PROBLEMS_SHOWN).length;
    throw new StalledError(first.reason, messages.join(' ') + (more ? ` And ${more} more problems.` : ''));
  }
}

export async function requireSourceTable(source: Session, name: TableName): Promise<Table> {
  const table = await source.dialect.readTable(source, name);
  if (table) return table;
  throw new StalledError(
    'SourceTableNotFound',
    `There is no table ${describeTable(name)} in storage unit ${source.unit}. Create it, or name another; ` +
      'in RAL, a name with capital letters needs backticks.',
  );
}

/** How a target table's columns differ from the source's, in words. Their order does not matter. */
export function columnDifferences(source: Table, target: Table): string[] {
  const spelled = (column: Column): string => {
    // A key that the target compares more loosely would let one row replace another.
    const types = [source, target].map((table) => table.columns.find(({ name }) => name === column.name)?.valueType);
    const mayDiffer = types.includes('other') || types[0] !== types[1];
    const strict = mayDiffer && source.key.some(({ name }) => name === column.name);
    const collation = strict && column.collation ? ` COLLATE ${column.collation}` : '';
    return `${column.name} ${column.type}${collation}${column.generated ? ' generated' : ''}`;
  };
  const [wanted, found] = [source.columns.map(spelled), target.columns.map(spelled)];
  return [
    ...wanted.filter((column) => !found.includes(column)).map((column) => `lacks ${column}`),
    ...found.filter((column) => !wanted.includes(column)).map((column) => `has ${column}`),
  ];
}

/** Whether a job can work with these servers at all. */
export async function requireFitServers(sessions: readonly Session[]): Promise<void> {
  const problems = new Problems();
  for (const session of sessions) {
    problems.add(...(await session.dialect.versionProblems(session)));
    if (session.dialect === sessions[0]?.dialect) continue;
    const cause = `The storage units ${sessions[0]?.unit} and ${session.unit} run different engines.`;
    problems.add(new StalledError('MixedEngines', `${cause} Rows move only between databases of one engine.`));
  }
  problems.throwIfAny();
}

/** Ways in which the target will not behave as the source does. */
export function warningsFor(definition: Definition, placement: Placement): string[] {
  const deciding = placement.columns.map((column) => column.name);
  const perShard = definition.accessories.filter(
    ({ distinctColumns }) => distinctColumns && !deciding.every((name) => distinctColumns.includes(name)),
  );
  return [
    ...perShard.map(({ name }) => `${name} lacks the sharding column, so it holds within each shard only.`),
    ...definition.omitted.map((what) => `The ${what} is not created on the target.`),
  ];
}
