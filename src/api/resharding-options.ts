// What a ReshardingJob and the resharding policy of a ShardingRule both set.
import { Type } from '@sinclair/typebox';
import { algorithm, choice, count, object } from './schema.ts';
import { WorkerSchema } from './worker.ts';

export const DEFAULT_CUT_OVER_LIMIT_MILLISECONDS = 2000;

export const goalField = choice(
  'Synced copies, then follows changes. Applied switches to the new tables, which the old ones then follow. ' +
    'Committed ends the job there. RolledBack ends it on the old tables, with every write, and drops the new ones.',
  ['Synced', 'Applied', 'Committed', 'RolledBack'],
);

export const reshardingOptions = {
  check: Type.Optional(
    object('Compare old and new before the cut-over, if no other check has. It may be empty.', {
      algorithm: Type.Optional(algorithm('As in a ConsistencyCheck.')),
    }),
  ),
  cutOverLimitMilliseconds: Type.Optional(
    count(
      'How long a cut-over may hold writes before it undoes itself, to try again later. ' +
        `Defaults to ${DEFAULT_CUT_OVER_LIMIT_MILLISECONDS}.`,
      { minimum: 100, maximum: 60_000 },
    ),
  ),
  oldTables: Type.Optional(
    choice('After the commit: Keep, the default, leaves them out of reach. Drop drops them.', ['Keep', 'Drop']),
  ),
  worker: Type.Optional(WorkerSchema),
};
