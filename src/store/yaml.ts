import yaml, { type EventType, type State } from 'js-yaml';
import { RalError } from '../api/errors.ts';

const MAX_SIZE = 16 * 1024 * 1024;
const MAX_DEPTH = 40;
/** Each takes some hundred bytes of memory, and as little as two of the file. */
const MAX_SCALARS = 1_000_000;
const MAX_QUOTE_PASSES = 100;
/** What the parser makes of a key that is itself a mapping. */
const MAPPING_AS_KEY = String({});

const { types } = yaml as unknown as { types: Record<'merge' | 'null', yaml.Type> };

/** Where a tagged mapping has its tag. It is not among the keys that the mapping lists. */
export const TAG_KEY = '!tag';

const taggedMapping = new yaml.Type('!', {
  kind: 'mapping',
  multi: true,
  // Without this, a password that begins with ! would be read as an empty mapping.
  resolve: (value) => value !== null,
  construct: (value, tag) => Object.defineProperty(value, TAG_KEY, { value: tag }),
});

const SCHEMAS = {
  // The core schema leaves dates as text. kubectl knows merge keys, so they are added.
  manifest: yaml.CORE_SCHEMA.extend({ implicit: [types.merge] }),
  // ShardingSphere's files tag their rules. Scalars stay text, so that a password such as 0123 keeps its digits.
  configuration: yaml.FAILSAFE_SCHEMA.extend({ implicit: [types.null, types.merge], explicit: [taggedMapping] }),
};

/** Calls the listener at the start and end of each node. */
function load(text: string, schema: yaml.Schema, listener: (event: EventType, state: State) => void): unknown[] {
  const options = { schema, listener, maxDepth: MAX_DEPTH };
  return yaml.loadAll(text, undefined, options);
}

const TYPOGRAPHIC_QUOTE = /[“”„‘’‚]/;
const SPACE_AND_COMMENTS = /\s*(?:#.*\s*)*/y;
const TYPOGRAPHICALLY_QUOTED = /(?:[“”„](.*?)[“”"]|[‘’‚](.*?)[‘’'])(?=[ \t]*(?:$|[,\]}:])|[ \t]+#)/my;

/** Where a node that opens now has a typographic quote as its first character. */
function openingQuote({ input, position }: State): number | undefined {
  SPACE_AND_COMMENTS.lastIndex = position;
  SPACE_AND_COMMENTS.test(input);
  const start = SPACE_AND_COMMENTS.lastIndex;
  return TYPOGRAPHIC_QUOTE.test(input.charAt(start)) ? start : undefined;
}

function straightenOnce(text: string, schema: yaml.Schema): string {
  let [straight, end] = ['', 0];
  try {
    load(text, schema, (event, state) => {
      const start = event === 'open' ? openingQuote(state) : undefined;
      if (start === undefined || start < end) return;
      TYPOGRAPHICALLY_QUOTED.lastIndex = start;
      const [found, double, single] = TYPOGRAPHICALLY_QUOTED.exec(text) ?? [];
      if (found === undefined) throw new Error('The quote is not closed.');
      straight +=
        text.slice(end, start) + (single === undefined ? `"${double}"` : `'${single.replaceAll('’’', "''")}'`);
      end = start + found.length;
    });
  } catch {
    // Often a colon inside such quotes. The next pass gets further, or the real parse reports it.
  }
  return straight + text.slice(end);
}

/** To YAML, “a” is a string of three characters. Quotes inside a value, a comment or straight quotes are kept. */
function straightenQuotes(text: string, schema: yaml.Schema): string {
  let current = text;
  for (let pass = 0; pass < MAX_QUOTE_PASSES && TYPOGRAPHIC_QUOTE.test(current); pass++) {
    const next = straightenOnce(current, schema);
    if (next === current) break;
    current = next;
  }
  return current;
}

/** What a value would take with its aliases written out; counting stops at the limit. */
function expandedSize(value: unknown, limit: number, depth = 0): number {
  if (typeof value !== 'object' || value === null) return String(value).length + 1;
  if (depth > MAX_DEPTH) return Number.POSITIVE_INFINITY;
  let size = 8;
  for (const [key, item] of Object.entries(value)) {
    if (size > limit) break;
    size += key.length + expandedSize(item, limit - size, depth + 1);
  }
  return size;
}

interface YamlNode {
  value: unknown;
  line: number;
  children: YamlNode[];
}

export interface YamlDocument {
  value: unknown;
  /** The line of a field, or of the nearest thing around it. */
  lineOf(path: string[]): number;
}

function lineOf(node: YamlNode, path: string[]): number {
  const { value, children } = node;
  const [step, ...rest] = path;
  // The parser wraps a node in another when it first takes it for a key.
  if (children[0] && children[0].value === value) return lineOf(children[0], path);
  if (step === undefined) return node.line;
  if (Array.isArray(value)) {
    const item = children[Number(step)];
    return item ? lineOf(item, rest) : node.line;
  }
  const keys = children.map((child, index) => (index % 2 === 0 ? String(child.value) : ''));
  const index = keys.includes(step)
    ? keys.indexOf(step)
    : keys.findIndex((key) => key.toLowerCase() === step.toLowerCase());
  const [key, item] = index < 0 ? [] : children.slice(index, index + 2);
  return item && rest.length > 0 ? lineOf(item, rest) : (key ?? node).line;
}

/** What pasting from a web page leaves behind. The parser stumbles only later, and blames the indentation. */
const LEFTOVERS: [RegExp, string][] = [
  [/^(?: *| *[\w-]+:| *-)[\u00a0\u3000]/, 'it has a no-break or wide space. Type a plain one'],
  [/^```/, 'it has a Markdown fence. Delete that line'],
];

function syntaxError({ reason, mark }: yaml.YAMLException, text: string, fileName: string): RalError {
  const lines = text.split('\n', (mark?.line ?? 0) + 1);
  for (const [pattern, cause] of LEFTOVERS) {
    const index = lines.findIndex((line) => pattern.test(line));
    if (index >= 0) return new RalError('Syntax', `${fileName}:${index + 1}: not valid YAML: ${cause}.`);
  }
  // The parser's own message shows the lines around, and its reason may quote an alias or tag: perhaps a password.
  const cause = /alias|tag/.test(reason)
    ? 'an alias or tag is not known. Put a value that begins with * or ! in quotes'
    : reason.includes('maxDepth')
      ? `nesting is deeper than the limit of ${MAX_DEPTH} levels`
      : `${reason}. Check the indentation and quotes`;
  const place = mark ? `:${mark.line + 1}:${mark.column + 1}` : '';
  return new RalError('Syntax', `${fileName}${place}: not valid YAML: ${cause}.`);
}

function checkNode({ value, line }: YamlNode, scalars: number, fileName: string): void {
  if (scalars > MAX_SCALARS) {
    const cause = `has more than the limit of ${MAX_SCALARS} keys and values`;
    throw new RalError('FileUnusable', `${fileName}: ${cause}. Split it into several files.`);
  }
  if (typeof value === 'object' && value !== null && Object.hasOwn(value, MAPPING_AS_KEY)) {
    const remedy = 'If it is a template, such as {{ name }}, render it first; otherwise put it in quotes';
    throw new RalError('Syntax', `${fileName}:${line}: a key begins with a brace. ${remedy}.`);
  }
}

function parseNodes(text: string, fileName: string, schema: yaml.Schema): YamlNode[] {
  const open: YamlNode[][] = [[]];
  let scalars = 0;
  try {
    load(text, schema, (event, state) => {
      if (event === 'close') {
        const children = open.pop() ?? [];
        const node = { value: state.result, line: children[0]?.line ?? state.line + 1, children };
        if (children.length === 0) scalars++;
        checkNode(node, scalars, fileName);
        open.at(-1)?.push(node);
        return;
      }
      open.push([]);
      const quote = openingQuote(state);
      if (quote === undefined) return;
      const line = text.slice(0, quote).split('\n').length;
      throw new RalError(
        'Syntax',
        `${fileName}:${line}: a value begins with a typographic quote. Use " or ' around it.`,
      );
    });
  } catch (error) {
    throw error instanceof yaml.YAMLException ? syntaxError(error, text, fileName) : error;
  }
  return open[0] ?? [];
}

export function parseYaml(text: string, fileName: string, dialect: keyof typeof SCHEMAS = 'manifest'): YamlDocument[] {
  if (text.length > MAX_SIZE) {
    throw new RalError('FileUnusable', `${fileName}: is larger than the limit of 16 MiB. Split it into several files.`);
  }
  const schema = SCHEMAS[dialect];
  const nodes = parseNodes(straightenQuotes(text.replace(/^\uFEFF/, ''), schema), fileName, schema);
  const limit = 8 * text.length + 1024 * 1024;
  if (
    expandedSize(
      nodes.map(({ value }) => value),
      limit,
    ) > limit
  ) {
    throw new RalError(
      'FileUnusable',
      `${fileName}: its aliases expand too far, or without end. Write the values out.`,
    );
  }
  return nodes.map((node) => ({ value: node.value, lineOf: (path) => lineOf(node, path) }));
}
