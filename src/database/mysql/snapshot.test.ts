import { expect, test } from 'vitest';
import { gtidSetOf } from './snapshot.ts';

const [A, B] = ['3e11fa47-71ca-11e1-9e33-c80aa9429562', '12345678-71ca-11e1-9e33-c80aa9429562'];

test.each([
  ['', ''],
  [`${A}:5#12:6#130`, `${A}:5:6`],
  [`${B}:5#12${A}:7#13`, `${B}:5,${A}:7`],
  [`${A}:5#12${B}:tag:7#13`, `${A}:5,${B}:tag:7`],
  [`${A}:5#12,\n${B}:7#13`, `${A}:5,\n${B}:7`],
])("MySQL's owned transactions %j are the set %j", (owned, set) => {
  expect(gtidSetOf(owned)).toBe(set);
});
