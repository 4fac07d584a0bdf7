// What fills the slots of one execution.

import type { Call } from '../sql/call.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import { encryptionEngine } from './engine.ts';
import { type Given, soughtText, storedText } from './given.ts';
import { LikePattern } from './like.ts';
import type { LiveForm } from './logical-table.ts';
import { arrayLiteral } from './postgres/engine.ts';
import { list, single } from './rewrite/constant.ts';
import type { Input, Slot } from './rewrite/draft.ts';

/** No algorithm stores this, so it equals nothing. */
const NO_VALUE = '!';

/** Undefined where no value equals what is sought. */
type Text = string | null | undefined;

/** Undefined for NULL, which matches nothing. */
export function patternOf({ column, constant, escape: mark }: Input, call: Call): LikePattern | undefined {
  return column.reading(() => {
    const [text, character] = [single(constant, call).text, mark ? single(mark, call).text : '\\'];
    if (text === null || character === null) return undefined;
    // MariaDB takes a backslash then, and MySQL takes nothing.
    if (character === '' && call.context.dialect.engine === 'MySQL')
      throw column.refusal('cannot be matched with an empty ESCAPE', 'Name an escape character.');
    encryptionEngine(call.context.dialect).checkText(text, call.context);
    return new LikePattern(text, character);
  });
}

function textsOf({ column, constant, use }: Input, call: Call, syntax: Syntax): Text[] | null {
  const { engine } = syntax;
  const sought = (given: Given): Text => soughtText(column.type, given, engine);
  return column.reading(() => {
    if (use === 'seekAny') return list(constant, call)?.map(sought) ?? null;
    const given = single(constant, call);
    encryptionEngine(syntax).checkText(given.text ?? '', call.context);
    return [use === 'seek' ? sought(given) : storedText(column.type, given, engine)];
  });
}

function inForm({ cipher }: LiveForm, texts: readonly Text[]): (string | null)[] {
  const known = texts.map((text) => text ?? null);
  return (cipher?.encrypt(known) ?? known).map((stored, at) => (texts[at] === undefined ? NO_VALUE : stored));
}

function checkStored(slots: readonly Slot[], values: readonly (string | null)[], syntax: Syntax): void {
  const engine = encryptionEngine(syntax);
  for (const [at, { input, form }] of slots.entries()) {
    const value = values[at] ?? null;
    const isStored = input.use === 'store' || (input.use === 'offer' && value !== null);
    if (isStored) input.column.reading(() => engine.checkStored(form, value));
  }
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
  checkStored(slots, values, syntax);
  return values;
}
