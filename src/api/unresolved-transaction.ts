import { type Static, Type } from '@sinclair/typebox';
import { choice, identifier, object, text, timestamp } from './schema.ts';

export const UnresolvedTransactionSchema = object(
  'A branch that its coordinator left, and the operator cannot end yet.',
  {
    id: text('The id of the branch, as its storage unit has it.'),
    type: choice('The type of its transaction.', ['XA', 'BASE']),
    storageUnit: identifier('The unit that has the branch.'),
    decidingUnit: Type.Optional(identifier('The unit that has its decision, if that is known.')),
    state: choice(
      'Undecided waits for a coordinator, Unknown for the deciding unit, and Conflict for a person. The others are tried again.',
      ['Undecided', 'Unknown', 'Committing', 'RollingBack', 'Conflict'],
    ),
    startTime: timestamp('When the transaction began to need a decision, by the clock of its proxy.'),
    message: text('What stands in the way.'),
  },
);
export type UnresolvedTransaction = Static<typeof UnresolvedTransactionSchema>;

/** Those that cannot be ended without this unit. */
export function needingUnit(unit: string, unresolved: readonly UnresolvedTransaction[] = []): UnresolvedTransaction[] {
  return unresolved.filter(({ storageUnit, decidingUnit }) => storageUnit === unit || decidingUnit === unit);
}

export const UNTIL_RESOLVED = 'SHOW UNRESOLVED TRANSACTIONS says what it waits for.';
