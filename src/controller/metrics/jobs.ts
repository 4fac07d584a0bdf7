// These mirror the status, so every replica tells the same, whichever process runs a job.

import type { Registry } from 'prom-client';
import { type ConsistencyCheckStatus, checksOf } from '../../api/consistency-check.ts';
import { isFinished, type Job, jobsIn } from '../../api/jobs.ts';
import { findCondition } from '../../api/resource.ts';
import { WAITING_FOR_WORKER } from '../../api/worker.ts';
import { addGauge, type Sample } from '../../runtime/gauges.ts';
import type { Cache } from '../../store/cache.ts';

const OF_UNFINISHED_JOBS: Record<string, [help: string, read: (job: Job) => Sample[1]]> = {
  ral_job_synced: [
    '1 while the target follows the source closely.',
    (job) => findCondition(job, 'Synced')?.status === 'True',
  ],
  ral_job_suspended: ['1 while the job is asked to pause.', ({ spec }) => spec.suspend === true],
  ral_job_waiting_for_worker: [
    '1 while the job waits for its worker to start.',
    (job) => findCondition(job, 'Ready')?.reason === WAITING_FOR_WORKER,
  ],
  ral_job_rows_copied: ['Rows that the copy has read.', ({ status }) => status?.progress?.rowsCopied],
  ral_job_rows_estimated: ['Rows that the copy will read in all.', ({ status }) => status?.progress?.rowsEstimated],
  ral_job_changes_applied: ['Changed keys applied after the copy.', ({ status }) => status?.progress?.changesApplied],
  ral_job_lag_seconds: ['How far the target is behind the source.', ({ status }) => status?.progress?.lagSeconds],
  ral_job_retained_log_bytes: [
    'Log that the source keeps for the job.',
    ({ status }) => status?.progress?.retainedLogBytes,
  ],
  ral_job_cut_over_put_off: [
    '1 while a cut-over waits for its next attempt.',
    (job) => (job.kind === 'ReshardingJob' ? job.status?.cutOver?.putOff !== undefined : undefined),
  ],
  ral_job_writes_blocked: [
    "1 while the proxies hold or refuse writes to the job's tables.",
    ({ status }) => status?.claim && status.claim.gate !== undefined,
  ],
};

/** Prometheus has the label `job` for itself. */
const LABELS = ['kind', 'name'];
const labelsOf = ({ kind, metadata: { name } }: Job): Sample[0] => ({ kind, name });

export function addJobGauges(registry: Registry, cache: Cache, concerns: (job: Job) => boolean): void {
  const jobs = (): Job[] => jobsIn(cache).filter(concerns);
  const unfinished = (): Job[] => jobs().filter((job) => !isFinished(job));
  const phase = { name: 'ral_job_phase', help: '1 for the phase that a job is in.', labelNames: [...LABELS, 'phase'] };
  addGauge(registry, phase, () =>
    jobs().map((job) => [{ ...labelsOf(job), phase: job.status?.phase ?? 'Pending' }, 1]),
  );
  for (const [name, [help, read]] of Object.entries(OF_UNFINISHED_JOBS)) {
    addGauge(registry, { name, help, labelNames: LABELS }, () => unfinished().map((job) => [labelsOf(job), read(job)]));
  }

  const pause = { name: 'ral_job_cut_over_pause_seconds', help: "How long a job's last cut-over held writes." };
  addGauge(registry, { ...pause, labelNames: LABELS }, () =>
    jobs().map((job) => {
      const milliseconds = job.kind === 'ReshardingJob' ? job.status?.cutOver?.pauseMilliseconds : undefined;
      return [labelsOf(job), milliseconds && milliseconds / 1000];
    }),
  );

  const verdicts = (): [Job, ConsistencyCheckStatus][] =>
    unfinished().flatMap((job) => {
      const last = checksOf(job, cache.list('ConsistencyCheck')).findLast(({ status }) => status?.result);
      return last?.status ? [[job, last.status]] : [];
    });
  const help = "1 for the result of a job's last finished check.";
  addGauge(registry, { name: 'ral_job_check_result', help, labelNames: [...LABELS, 'result'] }, () =>
    verdicts().map(([job, { result = '' }]) => [{ ...labelsOf(job), result }, 1]),
  );
  const differences = { name: 'ral_job_check_differences', help: 'Rows that differed in it.', labelNames: LABELS };
  addGauge(registry, differences, () => verdicts().map(([job, status]) => [labelsOf(job), status.differenceCount]));
}
