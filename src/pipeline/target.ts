import type { Checkpoint } from '../database/checkpoint.ts';
import type { Session } from '../database/dialect.ts';
import { evictOtherRunners } from './connector.ts';
import type { JobState } from './state.ts';

export interface TargetUnit {
  session: Session;
  checkpoint: Checkpoint;
}

export function targetUnit(session: Session, job: string): TargetUnit {
  return { session, checkpoint: session.dialect.checkpoint(session, job) };
}

/** One session to each target unit of a job. */
export class Target {
  readonly units: readonly TargetUnit[];
  /** The unit that holds the job's state. */
  readonly home: TargetUnit;
  readonly #job: string;

  constructor(sessions: readonly Session[], job: string) {
    this.units = sessions.map((session) => targetUnit(session, job));
    const [home] = this.units;
    if (!home) throw new Error('A job needs a target unit.');
    this.home = home;
    this.#job = job;
  }

  get sessions(): Session[] {
    return this.units.map(({ session }) => session);
  }

  unit(name: string): TargetUnit {
    const unit = this.units.find(({ session }) => session.unit === name);
    if (!unit) throw new Error(`Storage unit ${name} is not a target of this job.`);
    return unit;
  }

  async each(work: (unit: TargetUnit) => Promise<void>): Promise<void> {
    await Promise.all(this.units.map(work));
  }

  async readState(): Promise<JobState | undefined> {
    return ((await this.home.checkpoint.read())?.state ?? undefined) as JobState | undefined;
  }

  /** Shuts out all earlier runners, and returns the epoch that this one's transactions must show. */
  async takeOver(): Promise<string> {
    await this.each(({ session }) => evictOtherRunners(session, this.#job));
    const epoch = await this.home.checkpoint.takeOver(undefined);
    await Promise.all(this.units.slice(1).map(({ checkpoint }) => checkpoint.takeOver(epoch)));
    return epoch;
  }

  /** The home unit commits last, so that the job's state never runs ahead of another unit's rows. */
  async transaction(epoch: string, work: () => Promise<void>): Promise<void> {
    await this.each(({ checkpoint }) => checkpoint.beginFenced(epoch));
    await work();
    await Promise.all(this.units.slice(1).map(({ session }) => session.commit()));
    await this.home.session.commit();
  }
}

/** A transaction in one unit. After a failure the session is not used again. */
export async function fenced(unit: TargetUnit, epoch: string, work: () => Promise<void>): Promise<void> {
  await unit.checkpoint.beginFenced(epoch);
  await work();
  await unit.session.commit();
}
