import type { ConsistencyCheck } from '../api/consistency-check.ts';
import type { Job } from '../api/jobs.ts';
import { currentCondition } from '../ral/wait.ts';
import type { Reading } from './progress-bar.ts';

export const figure = (value: number | bigint | undefined): string => (value ?? 0).toLocaleString('en');

/** Work is done once it has reached its goal or is paused. Until it moves, the reason for that is the news. */
function reading(resource: Job | ConsistencyCheck, percent: number, figures: string): Reading {
  const ready = currentCondition(resource, 'Ready');
  if (!ready) return { percent, detail: `${figures}. Waiting for the operator.`, done: false };
  if (currentCondition(resource, 'Stalled')) {
    return { percent, detail: `${figures}. Stalled: ${ready.message}`, done: false, problem: ready.message };
  }
  const explains = /^(WaitingFor|Retrying|Suspended|Preparing|PutOff|CuttingOver)/.test(ready.reason);
  const detail = explains ? `${figures}. ${ready.message}` : figures;
  return { percent, detail, done: !currentCondition(resource, 'Reconciling') };
}

export function jobReading(job: Job): Reading {
  const { phase = 'Pending', progress } = job.status ?? {};
  if (job.kind === 'EncryptionJob' && !progress?.rowsPerSecond) {
    return reading(job, progress?.percent ?? 0, `${phase}: ${figure(progress?.rowsCopied)} rows`);
  }
  const lag = progress?.lagSeconds === undefined ? '' : `, ${progress.lagSeconds} s behind`;
  const pace = progress?.rowsPerSecond
    ? `${figure(progress.rowsPerSecond)} a second, ${figure(progress.secondsLeft)} s left`
    : `${figure(progress?.changesApplied)} changes applied${lag}`;
  return reading(job, progress?.percent ?? 0, `${phase}: ${figure(progress?.rowsCopied)} rows, ${pace}`);
}

export function checkReading(check: ConsistencyCheck): Reading {
  const { percent = 0, rowsChecked, result, phase = 'Pending' } = check.status ?? {};
  return reading(check, percent, `${result ?? phase}: ${figure(rowsChecked)} rows`);
}
