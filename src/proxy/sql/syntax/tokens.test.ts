import { expect, test } from 'vitest';
import { lift } from './lexer.ts';
import { Tokens } from './tokens.ts';

test('cutting stops at the limit of tokens, before it takes the memory for the rest', () => {
  expect(() => new Tokens(','.repeat(2_000_001))).toThrow('more than 2000000 tokens');
  expect(() => lift('1,'.repeat(2_000_001))).toThrow('more than 2000000 tokens');
});
