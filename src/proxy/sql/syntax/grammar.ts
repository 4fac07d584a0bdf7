import { hasSqlDetails, parseSync, type RawStmt } from 'libpg-query';
import { SqlError } from '../../errors.ts';
import { parseAroundLists } from './long-lists.ts';
import type { Tokens } from './tokens.ts';

/** In tokens along one path of the tree. The parser's stack overflows at several times this, which ruins it. */
const MAX_DEPTH = 3000;
const SEPARATORS = new Set([',', ';', 'and', 'or', 'when']);
/** These nest to the left across separators. */
const CHAINS = new Set(['union', 'intersect', 'except', 'join', 'case', 'between']);

export function tooDeep(): SqlError {
  return new SqlError('54001', 'the statement is nested too deeply', { H: 'Split it, or use a list or an array.' });
}

interface Group {
  run: number;
  inner: number;
  deepest: number;
  chained: number;
}

const newGroup = (): Group => ({ run: 0, inner: 0, deepest: 0, chained: 0 });
const depthOf = ({ run, inner, deepest, chained }: Group): number => Math.max(deepest, run + inner) + chained;

/** More than the depth of the tree. */
function estimateDepth(tokens: Tokens): number {
  const outer: Group[] = [];
  let group = newGroup();
  for (let token = 0; token < tokens.all.to && outer.length < MAX_DEPTH; token++) {
    const word = tokens.word(token);
    if (word === '(' || word === '[') {
      outer.push(group);
      group = newGroup();
    } else if (word === ')' || word === ']') {
      const depth = depthOf(group) + 3;
      group = outer.pop() ?? group;
      group.inner = Math.max(group.inner, depth);
    } else if (SEPARATORS.has(word)) {
      group.deepest = Math.max(group.deepest, group.run + group.inner);
      group.run = 0;
      group.inner = 0;
    } else if (CHAINS.has(word)) group.chained++;
    else group.run++;
  }
  return depthOf(group) + outer.length;
}

/** The place of a mistake counts characters, so only the text as written gives it. */
function parseIfCorrect(text: string): RawStmt[] | undefined {
  try {
    return parseSync(text).stmts;
  } catch (error) {
    if (hasSqlDetails(error)) return undefined;
    throw error;
  }
}

export function parseStatements(tokens: Tokens): RawStmt[] {
  if (tokens.all.to > MAX_DEPTH / 2 && estimateDepth(tokens) >= MAX_DEPTH) throw tooDeep();
  try {
    return parseAroundLists(tokens, parseIfCorrect) ?? parseSync(tokens.text).stmts ?? [];
  } catch (error) {
    if (!hasSqlDetails(error)) throw tooDeep();
    throw new SqlError('42601', error.message, { P: String((error.sqlDetails?.cursorPosition ?? 0) + 1) });
  }
}
