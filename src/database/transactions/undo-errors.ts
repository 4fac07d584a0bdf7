/** A table whose changes a compensation could not take back. The message completes "the table …". */
export class CannotUndo extends Error {}

/** The causes that both engines know. */
export const OBSTACLES = {
  keyless: 'has no primary key',
  triggers: 'has triggers or rules',
  notPlain: 'is a view, or no plain transactional table',
} as const;

/** What the triggers raise, with SQLSTATE 0A000. */
export const REFUSALS = {
  delete: 'a BASE transaction cannot undo a DELETE that a foreign key cascades; use XA',
  update: 'a BASE transaction cannot undo a change of a primary key, or one that a foreign key cascades; use XA',
} as const;

export const CONFLICTS = {
  changed: 'has been changed by someone else',
  referenced: 'is now referred to by other rows',
  redefined: 'is in a table whose columns have changed',
  constraint: 'would now break a constraint',
} as const;

/** A compensation would overwrite or break what someone has written since. Nothing of it was done. */
export class Conflict extends Error {
  /** Putting another row back first may clear it. */
  isOfOrder = false;
}

export function conflictAt(table: string, key: string, cause: string): Conflict {
  const conflict = new Conflict(`The row ${key.slice(0, 200)} of ${table} ${cause}.`);
  conflict.isOfOrder = cause === CONFLICTS.constraint || cause === CONFLICTS.referenced;
  return conflict;
}
