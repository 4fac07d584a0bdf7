import { messageOf } from '../../api/errors.ts';
import { transactionEngine } from '../../database/transactions/engine.ts';
import { CannotUndo } from '../../database/transactions/undo-errors.ts';
import { SqlError, unsupported } from '../errors.ts';
import type { LiveDatabase, Unit } from '../node/view.ts';
import type { RoutedStatement, TableUse } from '../sql/statement.ts';
import type { Means } from './atomic.ts';
import type { StatementScope } from './coordinator.ts';

const USE_ANOTHER_TYPE = 'Use XA or LOCAL for it, with SET DIST VARIABLE transaction_type.';

/** By table, as a client names it. */
type Findings = Map<string, Promise<void>>;

/** By unit, its physical tables. A table without a layout may be on any. */
function nodesOf({ tables, sources }: LiveDatabase, table: string): [Unit, string[]][] {
  const layout = tables.get(table);
  return [...sources].map(([name, { write }]) => [
    write,
    layout ? layout.nodes.filter(({ unit }) => unit === name).map((node) => node.table) : [table],
  ]);
}

/** Sees to it that every change of a statement will be recorded, or refuses it. A change of schema makes it look again. */
export class UndoTriggers {
  readonly #means: Means;
  readonly #findings = new WeakMap<LiveDatabase, Findings>();

  constructor(means: Means) {
    this.#means = means;
  }

  async cover({ changesSchema, footprint }: RoutedStatement, scope: StatementScope): Promise<void> {
    if (changesSchema || footprint.opaque) {
      throw unsupported(
        'a BASE transaction cannot undo DDL, TRUNCATE, CALL or DO',
        `Send it by itself. ${USE_ANOTHER_TYPE}`,
      );
    }
    const findings = this.#findings.get(scope.database) ?? new Map();
    this.#findings.set(scope.database, findings);
    const [first] = scope.database.sources.values();
    const evenReaders = first && transactionEngine(first.write.endpoint).undo.readersBlockTriggers;
    for (const use of footprint.tables) {
      if (use.access === 'write') await this.#equipped(findings, use, scope);
      // Its own lock would keep the triggers out if it came to write the table later.
      else if (use.access === 'lock' || evenReaders) await this.#equipped(findings, use, scope).catch(() => {});
    }
    const name = await this.#means.writingFunctions.among(scope.database, footprint.functions);
    if (name) {
      const remedy = `If it does not write, declare that. ${USE_ANOTHER_TYPE}`;
      throw unsupported(`a BASE transaction cannot undo what the function ${name} may write`, remedy);
    }
  }

  #equipped(tables: Findings, { name, schema }: TableUse, scope: StatementScope): Promise<void> {
    const [searchPath, role] = [scope.setting('search_path'), scope.setting('role')];
    const key = JSON.stringify([name, schema, searchPath, role]);
    const equip = async ([unit, physical]: [Unit, string[]]): Promise<boolean> => {
      const { undo } = transactionEngine(unit.endpoint);
      if (physical.length > 0) await this.#means.marks.of(unit);
      let found = false;
      for (const table of physical) {
        const target = { table, schema, searchPath, role };
        found = (await this.#means.links.use(unit.endpoint, (link) => undo.equip(link, target))) || found;
      }
      return found;
    };
    const outcome =
      tables.get(key) ??
      Promise.all(nodesOf(scope.database, name).map(equip)).then(
        // The statement itself fails on a missing table, and a temporary one needs no undoing.
        (found) => void (found.includes(true) || tables.delete(key)),
        (error: unknown) => {
          if (error instanceof CannotUndo)
            throw unsupported(
              `a BASE transaction cannot undo changes of "${name}", which ${error.message}`,
              USE_ANOTHER_TYPE,
            );
          tables.delete(key);
          throw error instanceof SqlError
            ? error
            : new SqlError('55000', `cannot give "${name}" the triggers that BASE needs: ${messageOf(error)}`, {
                H: "That takes the table's owner (on MySQL, TRIGGER and LOCK TABLES), and a moment at which no other transaction has it.",
              });
        },
      );
    tables.set(key, outcome);
    return outcome;
  }
}
