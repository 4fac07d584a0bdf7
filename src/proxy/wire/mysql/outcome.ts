// How a statement ended. Programs see it as a tag, whose counts they add up.

export interface Counts {
  /** The rows that an UPDATE matched, or an INSERT was given. */
  records: number;
  /** Those of them that it changed, or found there already. */
  changed: number;
  /** The requests for which the server gave neither number: an INSERT of one row, or an UPDATE that cannot match. */
  untold: number;
  /** As without CLIENT_FOUND_ROWS. */
  affected: number;
}

export const NO_ROWS: Counts = { records: 0, changed: 0, untold: 0, affected: 0 };

/** `info` is the server's sentence, in any language. */
export function countsOf(affected: number, info: string): Counts {
  const [records, changed] = info === '' ? [] : (info.match(/\d+/g) ?? []);
  if (changed === undefined) return { records: 0, changed: Number(affected === 2), untold: 1, affected };
  return { records: Number(records), changed: Number(changed), untold: 0, affected };
}

export function tagOf({ records, changed, untold, affected }: Counts): string {
  return `OK ${records} ${changed} ${untold} ${affected}`;
}

export function countsInTag(tag: string): Counts {
  if (!tag.startsWith('OK ')) return NO_ROWS;
  const [, records = 0, changed = 0, untold = 0, affected = 0] = tag.split(' ').map(Number);
  return { records, changed, untold, affected };
}
