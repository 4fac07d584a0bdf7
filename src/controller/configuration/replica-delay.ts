import { messageOf } from '../../api/errors.ts';
import type { ReadwriteGroup, Replica } from '../../api/readwrite-splitting-rule.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { type ReplicationRole, type ReplicationState, replicationState } from '../../database/inspect.ts';

/** A dead replica must not hold up the pass that reports it disabled. */
const TIME_LIMIT_MS = 3000;
const NOTICEABLE_MS = 1000;

export function isReplicaOf(replica: ReplicationState, primary: ReplicationState): boolean {
  return replica.isStandby && replica.origin === primary.origin;
}

/** Every status write wakes a GitOps controller, so the jitter of a busy replica is not reported. */
function steadied(delay: number, shown: number | undefined): number {
  if (shown === undefined || delay === 0) return delay;
  return Math.abs(delay - shown) >= Math.max(NOTICEABLE_MS, shown / 4) ? delay : shown;
}

/** Measures the read units of one group, again and again. */
export class DelayMeter {
  /** When each was last seen to have replayed everything, on this process's clock. */
  readonly #caughtUp = new Map<string, number>();

  /** It never fails: what cannot be measured is given as a problem. */
  measure(group: ReadwriteGroup, endpointOf: (unit: string) => Endpoint, shown: Replica[] = []): Promise<Replica[]> {
    const look = async (unit: string, role: ReplicationRole): Promise<ReplicationState> =>
      replicationState(endpointOf(unit), role, TIME_LIMIT_MS);
    const written = look(group.writeUnit, 'writer');
    const measureOne = async (name: string): Promise<Replica> => {
      try {
        // The write unit goes first, so a replica that keeps up is never behind what was read there.
        const primary = await written;
        const replica = await look(name, 'reader');
        if (!isReplicaOf(replica, primary)) return { name, problem: `It is no standby of ${group.writeUnit}.` };
        const earlier = shown.find((each) => each.name === name)?.delayMilliseconds;
        return { name, delayMilliseconds: steadied(this.#delay(name, replica, primary), earlier) };
      } catch (error) {
        return { name, problem: messageOf(error) };
      }
    };
    return Promise.all(group.readUnits.map(measureOne));
  }

  #delay(name: string, replica: ReplicationState, primary: ReplicationState): number {
    const now = performance.now();
    const isBehind = replica.position < primary.position;
    if (!isBehind || (replica.time === undefined && !this.#caughtUp.has(name))) this.#caughtUp.set(name, now);
    // The age of the last replayed commit overstates the delay after a quiet spell, so the smaller bound counts.
    const sinceCommit = (primary.time ?? Number.POSITIVE_INFINITY) - (replica.time ?? Number.NEGATIVE_INFINITY);
    const sinceCaughtUp = now - (this.#caughtUp.get(name) ?? Number.NEGATIVE_INFINITY);
    return Math.max(0, Math.round(Math.min(sinceCommit, sinceCaughtUp, Number.MAX_SAFE_INTEGER)));
  }
}
