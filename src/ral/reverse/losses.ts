import { isDeepStrictEqual } from 'node:util';
import type { RalResource } from '../../api/kinds.ts';
import { DEFAULT_SCHEMA } from '../../api/migration-job.ts';
import { DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS } from '../../api/storage-unit.ts';
import { hasOurWave, LAST_APPLIED, SYNC_WAVE, TRACKING_ID, TRACKING_LABELS } from '../argocd.ts';
import { type Difference, specDifferences } from '../difference.ts';

/** Values that mean the same as leaving the field out. */
const IMPLIED: Record<string, unknown> = {
  'spec.connection.engine': 'PostgreSQL',
  'spec.connection.tls.mode': 'prefer',
  'spec.connection.tls.allowPublicKeyRetrieval': false,
  'spec.connection.timeoutMilliseconds': DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS,
  'spec.source.schema': DEFAULT_SCHEMA,
  'spec.broadcast': false,
  'spec.suspend': false,
  'spec.force': false,
  'spec.sourceWriting': 'Allowed',
  'spec.oldTables': 'Keep',
  'spec.labels': [],
  'spec.disabledReadUnits': [],
};

/** What a tool puts on whatever it applies. */
const APPLIERS_OWN = [LAST_APPLIED, TRACKING_ID, ...TRACKING_LABELS];

function isLoss({ path, before, after }: Difference): boolean {
  if (after === undefined) return !isDeepStrictEqual(before, IMPLIED[path.join('.')]);
  return path.at(-1) !== 'type' || String(before).toUpperCase() !== after;
}

function describe({ path, before, after }: Difference): string {
  const field = path.join('.');
  if (after === undefined) return `${field} (${JSON.stringify(before)}) is left out`;
  return `${field} (${JSON.stringify(before) ?? 'not set'}) becomes ${JSON.stringify(after)}`;
}

/** The ways in which what a script makes falls short of the resource that it was written from. */
export function lossesOf(original: RalResource, made: RalResource): string[] {
  const { name, labels = {}, annotations = {} } = original.metadata;
  const marks = (what: string, keys: string[]): string[] =>
    keys
      .filter((key) => !APPLIERS_OWN.includes(key) && !(key === SYNC_WAVE && hasOurWave(original)))
      .map((key) => `the ${what} ${key} is left out`);
  return [
    ...(name === made.metadata.name ? [] : [`its name becomes ${made.metadata.name}, which is another resource`]),
    ...marks('label', Object.keys(labels)),
    ...marks('annotation', Object.keys(annotations)),
    ...specDifferences(original, made).filter(isLoss).map(describe),
  ];
}
