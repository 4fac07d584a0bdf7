const TOKEN =
  /\/\*M?!\d*|\*\/|\/\*.*?\*\/|(?:--\s|#)[^\n]*|`(?:[^`]|``)*`|'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"|[\w$\u0080-\uffff]+|\S/gs;

export interface Token {
  text: string;
  start: number;
  /** How many brackets are open around it. */
  depth: number;
}

/** Just enough of MySQL's lexer to find names and commas. What a comment for certain versions holds is kept. */
export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  let depth = 0;
  for (const { 0: text, index: start } of sql.matchAll(TOKEN)) {
    if (/^(\/\*|\*\/|--|#)/.test(text)) continue;
    if (text === ')') depth--;
    tokens.push({ text, start, depth });
    if (text === '(') depth++;
  }
  return tokens;
}

/** A name, bare or in either kind of quotes. */
export function unquoted(text: string): string {
  const [quote = ''] = text;
  return '`"'.includes(quote) ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

const ESCAPES: Record<string, string> = { 0: '\0', n: '\n', r: '\r', Z: '\x1a' };

/** A string, as the server prints one. */
export function unescaped(text: string): string {
  return text.slice(1, -1).replace(/''|\\(.)/gs, (_, code: string = "'") => ESCAPES[code] ?? code);
}
