import type { JobPhase } from '../../../api/jobs.ts';
import type { Outcome } from '../../outcome.ts';

export const PHASES: Record<string, JobPhase> = {
  preparing: 'Preparing',
  copying: 'Copying',
  indexing: 'Indexing',
  following: 'Following',
  committed: 'Committing',
};

export const ENDINGS = {
  Committed: 'The target holds every change up to the commit, and the change log is released.',
  RolledBack: 'Nothing that the job made is left.',
} as const;

export function underWay(phase: JobPhase | undefined): Outcome {
  const messages: Partial<Record<JobPhase, string>> = {
    Preparing: 'Creating the target tables and the change log, which waits for open transactions on the source.',
    Copying: 'Copying rows.',
    Indexing: 'Building indexes and applying the changes made during the copy.',
    Following: 'Catching up with the source.',
    Committing: 'Applying the last changes and releasing the change log.',
  };
  const message = phase && messages[phase];
  if (!message) return { state: 'waiting', reason: 'Preflight', message: 'Checking the source and the target.' };
  return { state: 'waiting', reason: phase === 'Following' ? 'CatchingUp' : phase, message };
}
