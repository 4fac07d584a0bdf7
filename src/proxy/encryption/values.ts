// What fills the slots of one execution.
import { InvalidValueError } from '../../rules/ciphers/logical-type.ts';
import { SqlError } from '../errors.ts';
import type { Call } from '../sql/call.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import { type Given, soughtText, storedText } from './given.ts';
import { LikePattern } from './like.ts';
import type { LiveForm, LogicalColumn } from './logical-table.ts';
import { arrayLiteral } from './postgres.ts';
import { list, single } from './rewrite/constant.ts';
import type { Input, Slot } from './rewrite/draft.ts';

/** No algorithm stores this, so it equals nothing. */
const NO_VALUE = '!';

/** Undefined where no value equals what is sought. */
type Text = string | null | undefined;

/** Adds the column to the reason why a value is refused. */
export function forColumn<T>({ table, name }: LogicalColumn, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InvalidValueError)) throw error;
    throw new SqlError(error.sqlState, `${error.message}, for the encrypted column "${table}.${name}"`);
  }
}

/** Undefined for NULL, which matches nothing. */
export function patternOf({ column, constant, escape: mark }: Input, call: Call): LikePattern | undefined {
  return forColumn(column, () => {
    const [text, character] = [single(constant, call).text, mark ? single(mark, call).text : '\\'];
    return text === null || character === null ? undefined : new LikePattern(text, character);
  });
}

function textsOf({ column, constant, use }: Input, call: Call, { engine }: Syntax): Text[] | null {
  const sought = (given: Given): Text => soughtText(column.type, given, engine);
  return forColumn(column, () => {
    if (use === 'seekAny') return list(constant, call)?.map(sought) ?? null;
    const given = single(constant, call);
    return [use === 'store' ? storedText(column.type, given, engine) : sought(given)];
  });
}

function inForm({ cipher }: LiveForm, texts: readonly Text[]): (string | null)[] {
  const known = texts.map((text) => text ?? null);
  return (cipher?.encrypt(known) ?? known).map((stored, at) => (texts[at] === undefined ? NO_VALUE : stored));
}

/** Each form encrypts all of its single values at once. */
export function slotValues(slots: readonly Slot[], call: Call, syntax: Syntax): (string | null)[] {
  const values = new Array<string | null>(slots.length).fill(null);
  const batches = new Map<LiveForm, { positions: number[]; texts: Text[] }>();
  const read = new Map<Input, Text[] | null>();
  for (const [position, { input, form }] of slots.entries()) {
    if (input.use === 'match') {
      values[position] = (form.cipher && patternOf(input, call)?.digest(form.cipher)) ?? null;
      continue;
    }
    const texts = read.get(input) ?? textsOf(input, call, syntax);
    read.set(input, texts);
    if (input.use === 'seekAny') values[position] = texts && arrayLiteral(inForm(form, texts));
    else {
      const batch = batches.get(form) ?? { positions: [], texts: [] };
      batch.positions.push(position);
      batch.texts.push(texts?.[0]);
      batches.set(form, batch);
    }
  }
  for (const [form, { positions, texts }] of batches) {
    for (const [at, value] of inForm(form, texts).entries()) values[positions[at] as number] = value;
  }
  return values;
}
