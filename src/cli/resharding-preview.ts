// What --dry-run shows of a RESHARD. The figures come from the storage units, which only this asks of a client.
import { dataSourcesOf } from '../api/data-sources.ts';
import { messageOf } from '../api/errors.ts';
import type { Secret } from '../api/kinds.ts';
import { resourceName } from '../api/names.ts';
import type { ReshardingJob } from '../api/resharding-job.ts';
import type { ShardingRule } from '../api/sharding-rule.ts';
import { describeNode, type TableLayout, type Topology } from '../api/topology.ts';
import { changesOf } from '../controller/jobs/resharding/changes.ts';
import type { Endpoint } from '../database/endpoint.ts';
import { estimate, type TableEstimate } from '../pipeline/resharding/estimate.ts';
import { unitsHolding } from '../pipeline/resharding/placements.ts';
import type { LayoutChange } from '../pipeline/resharding/plan.ts';
import { Catalog } from '../ral/catalog.ts';
import { rulesOf } from '../ral/lookup.ts';
import type { Change } from '../ral/script.ts';
import { type ResultSet, tabulate } from '../ral/show/result.ts';
import { resolveEndpoint } from '../store/endpoints.ts';
import type { Store } from '../store/store.ts';
import { figure } from './readings.ts';
import { reportWarning } from './report.ts';

const CONNECT_LIMIT_MS = 5000;
const SAMPLE_LIMIT_MS = 60_000;

type Spec = Topology['spec'];

interface Line {
  table: string;
  node: string;
  rows?: number;
  bytes?: number;
  share?: number;
}

/** Each write unit, under its own name and under that of its group. */
async function endpointsOf(store: Store, topology: Spec): Promise<Endpoint[]> {
  const secrets = new Map<string, Secret | undefined>();
  const endpoints: Endpoint[] = [];
  for (const { name, writeUnit, group } of dataSourcesOf(topology)) {
    const connection = topology.storageUnits.find((unit) => unit.name === writeUnit)?.connection;
    if (!connection) continue;
    for (const reference of [connection.passwordSecretRef, connection.tls?.caSecretRef]) {
      if (reference && !secrets.has(reference.name))
        secrets.set(reference.name, await store.get('Secret', reference.name));
    }
    const hasty = { ...connection, timeoutMilliseconds: CONNECT_LIMIT_MS };
    for (const unit of new Set([name, writeUnit, group?.name ?? name])) {
      endpoints.push(resolveEndpoint({ get: (_, secret) => secrets.get(secret) }, unit, hasty));
    }
  }
  return endpoints;
}

/** The layouts of those tables of the job that have no rule yet. */
async function singlesOf(
  store: Store,
  topology: Spec,
  job: ReshardingJob,
  signal: AbortSignal,
): Promise<TableLayout[]> {
  const singles: TableLayout[] = [];
  for (const { name } of job.spec.tables) {
    if (topology.tables.some((layout) => layout.name === name)) continue;
    const [unit] = await unitsHolding(await endpointsOf(store, topology), name, signal);
    if (unit === undefined) throw new Error(`The database ${topology.database} has no table ${name}.`);
    singles.push({ name, type: 'Single', nodes: [{ unit, table: name }] });
  }
  return singles;
}

function linesOf({ to }: LayoutChange, found: TableEstimate | undefined): Line[] {
  const table = to.name;
  if (!found) return to.nodes.map((node) => ({ table, node: describeNode(node) }));
  if (found.unroutable > 0) {
    reportWarning(
      `About ${figure(found.unroutable)} rows of ${table} have no shard under this rule. The job would stall.`,
    );
  }
  const line = (node: string, { rows, bytes }: { rows: number; bytes: number }): Line => ({
    table,
    node,
    rows: Math.round(rows),
    bytes: Math.round(bytes),
    share: found.rows > 0 ? rows / found.rows : undefined,
  });
  return [...found.shards.map((shard) => line(describeNode(shard.node), shard)), line('(all)', found)];
}

async function linesFor(store: Store, job: ReshardingJob, rules: ShardingRule[]): Promise<Line[]> {
  const signal = AbortSignal.timeout(SAMPLE_LIMIT_MS);
  const topology = (await store.get('Topology', resourceName(job.spec.database)))?.spec;
  if (!topology) throw new Error(`The database ${job.spec.database} is not live yet.`);
  const layouts = [...topology.tables, ...(await singlesOf(store, topology, job, signal))];
  const tables = changesOf(job, { topology: { ...topology, tables: layouts }, rules });
  const estimates = await endpointsOf(store, topology)
    .then((endpoints) => estimate({ endpoints, tables }, signal))
    .catch((error) => {
      reportWarning(`The plan has no figures, as the tables cannot be sampled from here. ${messageOf(error)}`);
      return [];
    });
  return tables.flatMap((change) =>
    linesOf(
      change,
      estimates.find(({ table }) => table === change.to.name),
    ),
  );
}

/** Undefined if there is nothing to show; a warning then says why. */
export async function previewResharding(
  store: Store,
  job: ReshardingJob,
  changes: Change[],
): Promise<ResultSet | undefined> {
  const written = changes.filter(({ action }) => action !== 'delete').map(({ resource }) => resource);
  const rules = rulesOf(Catalog.of([...(await store.list('ShardingRule')), ...written]), job.spec.database);
  try {
    return tabulate(await linesFor(store, job, rules), {
      table: ({ table }) => table,
      new_data_node: ({ node }) => node,
      estimated_rows: ({ rows }) => rows,
      estimated_bytes: ({ bytes }) => bytes,
      percentage: ({ share }) => (share === undefined ? share : (100 * share).toFixed(1)),
    });
  } catch (error) {
    reportWarning(`There is no plan for ${job.metadata.name}. ${messageOf(error)}`);
    return undefined;
  }
}
