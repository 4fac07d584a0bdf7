import { StalledError } from './errors.ts';

/** What a later release stored is neither read nor changed. The subject starts a sentence. */
export function requireKnownFormat(subject: string, found: number | string, known: number): void {
  if (Number(found) <= known) return;
  const cause = `${subject} has format ${found}, and this version reads up to ${known}`;
  throw new StalledError('FormatTooNew', `${cause}. Upgrade to the release that wrote it.`);
}
