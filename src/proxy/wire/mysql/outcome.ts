// How a statement ended. Programs see it as a tag, whose counts they add up.

export interface Counts {
  /** The rows that an UPDATE matched, or an INSERT was given. */
  records: number;
  /** Those of them that it changed, or found there already. */
  changed: number;
  /** As without CLIENT_FOUND_ROWS. */
  affected: number;
}

export const NO_ROWS: Counts = { records: 0, changed: 0, affected: 0 };

/** `info` is the server's sentence, in any language. An INSERT of one row has none. */
export function countsOf(affected: number, info: string): Counts {
  const [records, changed] = info === '' ? [] : (info.match(/\d+/g) ?? []);
  if (changed === undefined) return { records: 1, changed: Number(affected === 2), affected };
  return { records: Number(records), changed: Number(changed), affected };
}

export function tagOf({ records, changed, affected }: Counts): string {
  return `OK ${records} ${changed} ${affected}`;
}

export function countsInTag(tag: string): Counts {
  const [word, records, changed, affected] = tag.split(' ');
  return word === 'OK' ? { records: Number(records), changed: Number(changed), affected: Number(affected) } : NO_ROWS;
}
