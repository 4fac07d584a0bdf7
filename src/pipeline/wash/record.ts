import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import { requireKnownFormat } from '../../api/stored-format.ts';
import type { NewColumn, StoredRecord } from '../../database/wash.ts';

export const RECORD_FORMAT = 1;

/** How a table's encrypted columns are stored. */
export interface Storage {
  columns: EncryptedColumn[];
  /** The physical columns with the use Write that lack no row. Those with the use Read never do. */
  complete: string[];
}

/**
 * In order. A form whose column still serves under the old key lives in a shadow column from Announced to Refilling.
 * - Announced: the new forms are Hidden, so that their columns can be added unseen.
 * - Writing: old and new are written. Verified: the new ones are also complete. Switched: they answer.
 * - Committed: there is no way back.
 * - Refilling: the columns behind the shadows are written under the new key. Returned: they answer again.
 * - Undoing: in place of Committed; the old forms answer.
 * - Ending: the final forms are live, and what is left of the others is dropped or emptied.
 */
export type Stage =
  'Announced' | 'Writing' | 'Verified' | 'Switched' | 'Committed' | 'Refilling' | 'Returned' | 'Undoing' | 'Ending';

/** The way from one storage to another. It holds all that it takes to finish or to undo it. */
export interface Change {
  /** The uid of its job. A change of an empty table by its rule has none. */
  owner?: string;
  stage: Stage;
  before: Storage;
  /** Only the columns that it concerns, with the forms that they end with. */
  target: Storage;
  /** By logical column: the form that the others are made from. */
  sources: Record<string, Form>;
  add: NewColumn[];
  drop?: string[];
  erase?: string[];
}

/** What is known of one table. Every unit of the logical database has a copy, and the newest counts. */
export interface EncryptionRecord extends Storage {
  revision: number;
  /** The physical tables that these columns were last found to fit. */
  parts: { unit: string; table: string }[];
  /** Forms that a rotation has left, by which a stale rule is known. */
  retired: { name: string; form: Form }[];
  /** By the name of a Secret with keys: a value by which those keys are known again. */
  keyChecks: Record<string, string>;
  /** A hash of the last rule that was acted on. */
  accepted?: string;
  change?: Change;
}

export const NO_RECORD: EncryptionRecord = {
  revision: 0,
  columns: [],
  complete: [],
  parts: [],
  retired: [],
  keyChecks: {},
};

export function decodeRecord({ table, format, state }: StoredRecord): EncryptionRecord {
  requireKnownFormat(`The record of the encryption of ${table}`, format, RECORD_FORMAT);
  return JSON.parse(state);
}
