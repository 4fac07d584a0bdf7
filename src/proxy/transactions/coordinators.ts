import { RalError } from '../../api/errors.ts';
import { engineOf } from '../../api/storage-unit.ts';
import type { Links } from '../../database/links.ts';
import { xaObstacles } from '../../database/transactions/records.ts';
import type { TransactionType } from '../../ral/statement.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import type { Means } from './atomic.ts';
import { Base } from './base.ts';
import type { Coordinator } from './coordinator.ts';
import { Local } from './local.ts';
import { Marks } from './marks.ts';
import { UndoTriggers } from './undo-triggers.ts';
import { WritingFunctions } from './writing-functions.ts';
import { Xa } from './xa.ts';

const LOCAL = new Local();

/** Whether a statement that the client sent by itself needs a transaction even on one unit. */
export function needsTransaction(type: TransactionType, { changesSchema, footprint }: RoutedStatement): boolean {
  if (type !== 'BASE' || changesSchema || footprint.opaque) return false;
  return footprint.tables.some(({ access }) => access === 'write');
}

/** Throws if XA is chosen for a database with a server that cannot do it. */
export async function checkTransactionType(
  links: Links,
  type: TransactionType,
  databases: Iterable<LiveDatabase>,
): Promise<void> {
  if (type !== 'XA') return;
  const endpoints = [...databases].flatMap(({ sources }) => [...sources.values()].map(({ write }) => write.endpoint));
  const obstacles = await xaObstacles(links, endpoints);
  if (obstacles.length > 0) throw new RalError('Unsupported', `${obstacles.join(' ')} BASE needs no such setting.`);
}

/** The ways in which one node commits. */
export class Coordinators {
  readonly writingFunctions: WritingFunctions;
  readonly #means: Means;
  readonly #triggers: UndoTriggers;

  constructor(links: Links) {
    this.writingFunctions = new WritingFunctions(links);
    this.#means = { links, marks: new Marks(links), writingFunctions: this.writingFunctions };
    this.#triggers = new UndoTriggers(this.#means);
  }

  /** For one transaction. `lone` is its only statement, where the client began none. */
  for(type: TransactionType, database: LiveDatabase | undefined, lone?: RoutedStatement): Coordinator {
    if (type === 'LOCAL' || !database) return LOCAL;
    // DDL has no undo records, and in MySQL it commits by itself.
    if (type === 'BASE')
      return lone && !needsTransaction(type, lone) ? LOCAL : new Base(this.#means, database, this.#triggers);
    const [first] = database.sources.values();
    const isDdl = lone && (lone.changesSchema || lone.footprint.opaque);
    if (isDdl && first && engineOf(first.write.endpoint.connection) === 'MySQL') return LOCAL;
    const xa = new Xa(this.#means, database);
    if (lone) xa.beforeStatement(lone);
    return xa;
  }
}
