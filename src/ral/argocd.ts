import { answersTo, isJob } from '../api/jobs.ts';
import type { Resource } from '../api/kinds.ts';
import type { Catalog } from './catalog.ts';
import { specDifferences, valueAt } from './difference.ts';
import { checksFor, findJob } from './lookup.ts';
import type { Change } from './script.ts';

export const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';
export const SYNC_WAVE = 'argocd.argoproj.io/sync-wave';
export const TRACKING_ID = 'argocd.argoproj.io/tracking-id';
export const TRACKING_LABELS = ['argocd.argoproj.io/instance', 'app.kubernetes.io/instance'];

/**
 * Configuration stays in wave 0, with the Secrets that it needs: its kinds wait for each other in both directions, so
 * any order among them could deadlock. Runs come last, where Argo CD waits for nothing. Only a
 * resharding or a rotation stays with the configuration, as its rule is not healthy without it.
 */
const WAVES = { reshardingGate: '-1', gate: '1', runs: '2' };

/** Only the check that decides a commit goes ahead of its job. Any other would, by failing, keep out the way on. */
function waveOf(resource: Resource, catalog: Catalog): string | undefined {
  if (resource.kind === 'EncryptionJob' && resource.spec.action === 'Reencrypt') return undefined;
  if (isJob(resource)) return resource.kind === 'ReshardingJob' ? undefined : WAVES.runs;
  if (resource.kind !== 'ConsistencyCheck') return undefined;
  const job = findJob(catalog, resource.spec.job);
  const isGated = job && !['Synced', 'RolledBack'].includes(job.spec.goal ?? 'Synced') && !job.spec.force;
  if (!isGated || checksFor(catalog, job).at(-1)?.metadata.name !== resource.metadata.name) return WAVES.runs;
  return job.kind === 'ReshardingJob' ? WAVES.reshardingGate : WAVES.gate;
}

const writtenWave = ({ metadata }: Resource): string | undefined => metadata.annotations?.[SYNC_WAVE];

export const hasOurWave = (resource: Resource): boolean => Object.values(WAVES).includes(writtenWave(resource) ?? '');

/** Gives jobs and checks their waves, unless they have others, and adds the checks that an edit of a job moves. */
export function inWaves(resources: Resource[], catalog: Catalog): Resource[] {
  const moved = (job: Resource): Resource[] =>
    catalog
      .list('ConsistencyCheck', (check) => isJob(job) && answersTo(job, check.spec.job))
      .filter((check) => hasOurWave(check) && writtenWave(check) !== waveOf(check, catalog))
      .filter(
        (check) =>
          !resources.some(({ kind, metadata }) => kind === check.kind && metadata.name === check.metadata.name),
      );
  return resources
    .flatMap((resource) => [...moved(resource), resource])
    .map((resource) => {
      const wave = waveOf(resource, catalog);
      if (wave === undefined || (writtenWave(resource) !== undefined && !hasOurWave(resource))) return resource;
      const { metadata } = resource;
      return { ...resource, metadata: { ...metadata, annotations: { ...metadata.annotations, [SYNC_WAVE]: wave } } };
    });
}

function applicationOf({ metadata: { annotations = {}, labels = {} } }: Resource): string | undefined {
  const tracked = annotations[TRACKING_ID]?.split(':')[0];
  // Charts set the same label for a release that Helm itself installs.
  if (tracked || annotations['meta.helm.sh/release-name']) return tracked;
  return TRACKING_LABELS.map((label) => labels[label]).find(Boolean);
}

function lastApplied({ metadata }: Resource): unknown {
  try {
    return JSON.parse(metadata.annotations?.[LAST_APPLIED] ?? '{}');
  } catch {
    return {};
  }
}

/** A client-side apply also owns the defaults that the server filled in, so only a server-side one tells. */
function isInGit(resource: Resource, path: string[]): boolean {
  const managers = (valueAt(resource.metadata, ['managedFields']) ?? []) as Record<string, unknown>[];
  const applied = managers.find(({ manager, operation }) => manager === 'argocd-controller' && operation === 'Apply');
  const owned = valueAt(
    applied?.fieldsV1,
    path.map((key) => `f:${key}`),
  );
  return (owned ?? valueAt(lastApplied(resource), path)) !== undefined;
}

/** What to tell someone whose change the next sync will undo. */
export function argoWarning({ action, resource }: Change, before: Resource | undefined): string | undefined {
  const application = before && applicationOf(before);
  if (!application || action === 'keep' || action === 'create') return undefined;
  const subject = `${resource.kind} ${resource.metadata.name}`;
  const manages = `The Argo CD application ${application} manages`;
  if (action === 'delete') return `${manages} ${subject}, and its next sync brings it back. Remove it from Git too.`;
  const paths =
    resource.kind === 'Secret' ? [['data'], ['stringData']] : specDifferences(before, resource).map(({ path }) => path);
  const fields = paths.filter((path) => isInGit(before, path)).map((path) => path.join('.'));
  if (fields.length === 0) return undefined;
  return `${manages} ${fields.join(', ')} of ${subject}, and its next sync undoes this. Make the change in Git too.`;
}
