import type { Side } from './plan.ts';

/** The applications' way to the tables. The fence keeps the data safe; this only spares clients an error. */
export interface Traffic {
  /** Makes new writes wait, and resolves once the open ones have ended. The signal aborts at the time limit. */
  hold(signal: AbortSignal): Promise<void>;
  /** What `hold` is still waiting for, as a sentence. */
  awaited(): string | undefined;
  /** Sends everything to this side, which is writable by now, and lets the held writes go. */
  route(live: Side): Promise<void>;
  /** Lets the held writes go where they went before. */
  release(): Promise<void>;
}

/** What a cut-over has just done. `switched` is its commit point. */
export type SwitchStep = 'prepared' | 'held' | 'fenced' | 'drained' | 'switched' | 'recorded' | 'opened' | 'routed';

/** An attempt that was undone, and is worth repeating later. */
export interface Setback {
  done: false;
  reason: 'LongTransaction' | 'NotDrained' | 'Lagging' | 'TimedOut' | 'SchemaChanged';
  message: string;
}

export type Outcome = { done: true; pauseMilliseconds: number } | Setback;
