import { RalError } from '../../../api/errors.ts';
import { FORMS } from '../../../ral/grammar/index.ts';
import { parseScript, type Script } from '../../../ral/parse.ts';
import { ScriptError } from '../../../ral/source.ts';
import type { SelectItem } from '../../../ral/statement.ts';

const FILE = '<statement>';
const COMMON_SQL = /^\s*(?:select|insert|update|delete|with|begin)\b/i;
const DECRYPTING = /^\s*select\s*(?:decrypt\s*\(|['"‘“].*\bdecrypt\s*\()/is;
const PGCRYPTO_CIPHER = /,\s*'(?:aes|bf)(?:-\w+)?(?:\/pad:\w+)?'\s*\)/i;
const SPACE = /\s+|--[^\n\r]*/y;
/** Only before the first word: empty statements, and what RAL scripts may have there and SQL may not. */
const PRELUDE = /[\s;\u200b]+|(?:--|#)[^\n\r]*/y;
const WORD = /[\p{L}_][\p{L}\p{N}_$]*/uy;
const COMMENT_MARK = /\/\*|\*\//g;

/**
 * The first words that SQL has too, and how many words it takes to tell the two apart. SET and SHOW take three, as a
 * setting may have any name.
 */
const WORDS_TO_TELL: Record<string, number> = {
  ...{ CREATE: 2, ALTER: 2, DROP: 2, START: 2, COMMIT: 2, ROLLBACK: 2, REFRESH: 2, IMPORT: 2, CHECK: 2 },
  ...{ SET: 3, SHOW: 3 },
};

const OPENINGS = new Set(
  FORMS.filter(({ head }) => head[0] !== 'SELECT').map(({ head }) =>
    head.slice(0, WORDS_TO_TELL[head[0] ?? ''] ?? 1).join(' '),
  ),
);
const SHOWN_TOPICS = new Set(FORMS.flatMap(({ head }) => (head[0] === 'SHOW' ? head.slice(1, 2) : [])));

/** Comments nest, as in PostgreSQL. */
function commentEnd(text: string, start: number): number {
  COMMENT_MARK.lastIndex = start;
  let depth = 0;
  for (let mark = COMMENT_MARK.exec(text); mark; mark = COMMENT_MARK.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return COMMENT_MARK.lastIndex;
  }
  return text.length;
}

function skipGap(text: string, start: number): number {
  const gap = start === 0 ? PRELUDE : SPACE;
  for (let offset = start; ; ) {
    gap.lastIndex = offset;
    if (gap.test(text)) offset = gap.lastIndex;
    else if (text.startsWith('/*', offset)) offset = commentEnd(text, offset);
    else return offset;
  }
}

/** Where the words that mark the text as RAL end, and those words. */
function opening(text: string): { words: string[]; end: number } | undefined {
  const words: string[] = [];
  let end = 0;
  do {
    WORD.lastIndex = skipGap(text, end);
    const word = WORD.exec(text)?.[0];
    if (word === undefined) return undefined;
    words.push(word.toUpperCase());
    end = WORD.lastIndex;
  } while (words.length < (WORDS_TO_TELL[words[0] ?? ''] ?? 1));
  // No SQL goes on after such a topic, so a misspelt SHOW gets the error that lists what RAL has.
  const showsTopic = words[0] === 'SHOW' && SHOWN_TOPICS.has(words[1] ?? '') && words[2] !== 'ISOLATION';
  return showsTopic || OPENINGS.has(words.join(' ')) ? { words, end } : undefined;
}

/** SQL has quotes and operators that the RAL scanner would misread, so a lone PREVIEW takes its text as it is. */
function lonePreview(rest: string): Script | undefined {
  const sql = rest.trim();
  if (sql === '' || /;\s*\S/.test(sql)) return undefined;
  const statement = { type: 'Preview', sql: sql.replace(/;$/, '') } as const;
  return { statements: [{ statement, title: 'PREVIEW', position: { file: FILE, line: 1, column: 1 } }], warnings: [] };
}

/** A SELECT is RAL if it has nothing but strings and decrypt(), and that is not pgcrypto's. */
function decryptingSelect(text: string): Script | undefined {
  if (PGCRYPTO_CIPHER.test(text)) return undefined;
  try {
    const script = parseScript(text, FILE);
    const calls = (items: SelectItem[]): boolean => items.some(({ value }) => typeof value !== 'string');
    const decrypts = script.statements.some(
      ({ statement }) =>
        statement.type === 'SelectDecrypted' &&
        (calls(statement.first) || statement.unions.some(({ items }) => calls(items))),
    );
    return decrypts ? script : undefined;
  } catch (error) {
    if (error instanceof ScriptError) return undefined;
    throw error;
  }
}

/** Undefined for SQL. Throws a RalError for faulty RAL. */
export function readRal(text: string): Script | undefined {
  if (DECRYPTING.test(text)) return decryptingSelect(text);
  if (COMMON_SQL.test(text)) return undefined;
  const found = opening(text);
  if (!found) return undefined;
  try {
    return (found.words[0] === 'PREVIEW' && lonePreview(text.slice(found.end))) || parseScript(text, FILE);
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    const { line, column } = error.position;
    throw new RalError(error.code, `The RAL has a mistake at line ${line}, column ${column}. ${error.message}`);
  }
}
