import { ask } from '../backend/reply-stream.ts';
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
    async keepsSnapshot(): Promise<boolean> {
      // Each unit may have a default of its own.
      for (const member of state.connections.transaction?.members ?? []) {
        const [[isolation] = []] = await ask(member, 'SHOW transaction_isolation');
        if (!isolation?.startsWith('read ')) return true;
      }
      return false;
    },
  };
}
