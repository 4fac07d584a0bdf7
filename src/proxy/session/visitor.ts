import type { Visitor } from '../gates/visit.ts';
import type { SessionState } from './state.ts';

/** A session, as the gates see it. */
export function visitorOf(state: SessionState): Visitor {
  return {
    database: () => state.requireDatabase(),
    signal: () => state.connections.signal,
    rest: () => state.connections.release(),
    async restart(): Promise<void> {
      await state.connections.transaction?.restart(state.database, state.newCoordinator());
    },
    keepsSnapshot: () => state.keepsSnapshot(),
  };
}
