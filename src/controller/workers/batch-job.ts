import { hashOf } from '../../api/digest.ts';
import type { Job } from '../../api/jobs.ts';
import { GROUP } from '../../api/resource.ts';
import type { BatchJob, PodTemplate } from '../../store/kubernetes/workloads.ts';

export const JOB_UID_LABEL = `${GROUP}/job-uid`;
const DIGEST_ANNOTATION = `${GROUP}/template-digest`;
/** Kubernetes puts the whole name into a label, which has 63 characters. */
const MAX_READABLE_LENGTH = 50;

/** One name for each job, so that it never has two batch Jobs. */
function batchJobName({ metadata: { name, uid = '' } }: Job): string {
  const readable = name.replaceAll('.', '-').slice(0, MAX_READABLE_LENGTH);
  return `ral-${readable}-${uid.slice(0, 8)}`;
}

function podFor({ kind, metadata: { name, uid = '' }, spec: { worker } }: Job, base: PodTemplate): PodTemplate {
  const [first, ...others] = base.spec.containers;
  const args = [...(first.args ?? []), '--job', `${kind.toLowerCase()}/${name}`];
  return {
    metadata: { ...base.metadata, labels: { ...base.metadata?.labels, [JOB_UID_LABEL]: uid } },
    spec: {
      restartPolicy: 'OnFailure',
      ...base.spec,
      nodeSelector: { ...base.spec.nodeSelector, ...worker?.nodeSelector },
      tolerations: [...(base.spec.tolerations ?? []), ...(worker?.tolerations ?? [])],
      containers: [{ ...first, args, resources: worker?.resources ?? first.resources }, ...others],
    },
  };
}

/** It inherits no labels or annotations, or a GitOps tool would take it for its own and prune it. */
export function batchJobFor(job: Job, base: PodTemplate): BatchJob {
  const { apiVersion, kind } = job;
  const { name, uid = '' } = job.metadata;
  const template = podFor(job, base);
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: {
      name: batchJobName(job),
      labels: { 'app.kubernetes.io/managed-by': 'ral-operator', [JOB_UID_LABEL]: uid },
      annotations: { [DIGEST_ANNOTATION]: hashOf(template) },
      ownerReferences: [{ apiVersion, kind, name, uid, controller: true }],
    },
    spec: { template },
  };
}

/** By digest, as the API server and admission webhooks add to what they store. */
export function runsSamePod(a: BatchJob, b: BatchJob): boolean {
  return a.metadata.annotations?.[DIGEST_ANNOTATION] === b.metadata.annotations?.[DIGEST_ANNOTATION];
}

/** How a batch Job has ended, if it has. */
export function endOf({ status }: BatchJob): { failure?: string } | undefined {
  const end = status?.conditions?.find(
    ({ type, status }) => status === 'True' && (type === 'Complete' || type === 'Failed'),
  );
  return end && { failure: end.type === 'Failed' ? end.message || end.reason || 'no cause is given' : undefined };
}
