// A rule for the name of a table that has rows and no shards. Only a resharding or a migration may take the name over.

import { StalledError } from '../../api/errors.ts';
import { isFinished } from '../../api/jobs.ts';
import type { MigrationJob } from '../../api/migration-job.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { engineOf } from '../../api/storage-unit.ts';
import { describeNode } from '../../api/topology.ts';
import { Connector } from '../../pipeline/connector.ts';
import type { Sighting } from '../../pipeline/resharding/lookout.ts';
import { withTimeLimit } from '../../runtime/signals.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import { NAME_IN_USE } from '../jobs/migration/plan.ts';
import type { Outcome } from '../outcome.ts';
import type { Context } from '../reconciler.ts';

const SOURCE_LIMIT_MS = 5000;

export const fills = ({ spec: job }: MigrationJob, { spec }: ShardingRule): boolean =>
  job.database === spec.database && job.target.table === spec.table;

/** The names of the migration sources that are the table's own database. One that does not answer is not. */
async function sourcesAt(context: Context, { session }: Sighting, engine: string): Promise<string[]> {
  const { cache, signal } = context;
  const names: string[] = [];
  for (const { spec } of cache.list('StorageUnit')) {
    if (spec.database !== undefined || engineOf(spec.connection) !== engine) continue;
    const isSame = await Connector.forLooking(withTimeLimit(signal, SOURCE_LIMIT_MS))
      .during(async (connector) => {
        const source = await connector.open(resolveEndpoint(cache, spec.name, spec.connection));
        return source.dialect.isSameDatabase(source, session);
      })
      .catch(() => false);
    if (isSame) names.push(spec.name);
  }
  return names;
}

/** Undefined if a migration is about to copy the table into the rule's own. Throws if nothing will move its rows. */
export async function keepSingle(
  context: Context,
  rule: ShardingRule,
  single: Sighting,
  engine: string,
): Promise<Outcome | undefined> {
  const { table, broadcast } = rule.spec;
  const sources = await sourcesAt(context, single, engine);
  const jobs = context.cache.list('MigrationJob').filter((job) => fills(job, rule) && !isFinished(job));
  if (jobs.some(({ spec: { source } }) => source.table === table && sources.includes(source.storageUnit))) {
    return undefined;
  }
  const cause = `There are rows in ${describeNode(single.node)}, which this rule would put out of reach, so that table stays live`;
  if (sources.length > 0 && jobs.length === 0 && !broadcast) {
    return { state: 'ready', reason: 'WaitingForMigration', message: `${cause} until it is migrated or resharded.` };
  }
  const remedy = broadcast
    ? 'Copy its rows to every unit, and then create the rule anew; or migrate them into a table of another name.'
    : 'To move the rows, run RESHARD TABLE, or set spec.resharding.policy to Automatic. To migrate them, register ' +
      'their database as a migration source first.';
  throw new StalledError(jobs.length > 0 ? 'TablesHoldRows' : NAME_IN_USE, `${cause}. ${remedy}`);
}
