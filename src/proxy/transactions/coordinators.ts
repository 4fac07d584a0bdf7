import type { TransactionType } from '../../ral/statement.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import type { Coordinator } from './coordinator.ts';
import { LOCAL } from './local.ts';

/** Whether a statement that the client sent by itself needs a transaction even on one unit. */
export function needsTransaction(type: TransactionType, { footprint }: RoutedStatement): boolean {
  return type === 'BASE' && !footprint.opaque && footprint.tables.some(({ access }) => access === 'write');
}

/** The ways in which one node commits. */
export class Coordinators {
  /** For one transaction. `lone` is its only statement, where the client began none. */
  for(_type: TransactionType, _database: LiveDatabase | undefined, _lone?: RoutedStatement): Coordinator {
    return LOCAL;
  }
}
