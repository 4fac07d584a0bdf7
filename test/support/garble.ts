import fc from 'fast-check';

const STRANGERS = [
  ...`( ) , ; . = ' " \` \\ * & ! - : # ? $1 @ { } [ ] ~ null true 0 -1 1.5 1e999 99999999999999999999`.split(' '),
  ...['constructor', '__proto__', 'toString', '', ' ', '\n', '\0', '’', '表', '😀', `\${`, '/*', '[]', '{}', "''"],
  'x'.repeat(300),
];

/** One of the samples with a few words dropped, added or replaced, or cut short. */
export function garbled(samples: string[]) {
  const wordsOf = samples.map((sample) => sample.match(/\w+|\s+|./gsu));
  const words = fc.oneof(fc.constantFrom(...STRANGERS), fc.constantFrom(...new Set(wordsOf.flat())));
  const edit = fc.tuple(
    fc.noBias(fc.nat()),
    fc.constantFrom('replace', 'replace', 'replace', 'insert', 'drop', 'cut'),
    words,
  );
  return fc
    .tuple(fc.constantFrom(...wordsOf), fc.array(edit, { minLength: 1, maxLength: 2 }))
    .map(([sample, edits]) => {
      const result = [...sample];
      for (const [place, how, word] of edits) {
        const at = place % result.length;
        if (how === 'cut') result.splice(at + 1);
        else result[at] = { replace: word, insert: `${word} ${result[at]}`, drop: '' }[how];
      }
      return result.join('');
    });
}
