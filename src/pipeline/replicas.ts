import { setTimeout } from 'node:timers/promises';
import type { Endpoint } from '../database/endpoint.ts';
import { replicationState } from '../database/inspect.ts';

const LOOK_MS = 100;

export function describeLag({ unit }: Endpoint): string {
  return `The read unit ${unit} has yet to catch up. Let it, or disable it.`;
}

/** Resolves once the replica has all that its primary has now. One that is no physical replica cannot be measured. */
export async function awaitReplica(
  primary: Endpoint,
  replica: Endpoint,
  signal: AbortSignal,
  onLag?: () => void,
): Promise<void> {
  const goal = await replicationState(primary, 'writer');
  for (;;) {
    const { origin, position } = await replicationState(replica, 'reader');
    if (origin !== goal.origin || position >= goal.position) return;
    onLag?.();
    await setTimeout(LOOK_MS, undefined, { signal });
  }
}
