import pg from 'pg';
import { messageOf } from '../api/errors.ts';
import { MAX_SCRIPT_BYTES, parseScript } from '../ral/parse.ts';
import type { Cell, ResultSet } from '../ral/show/result.ts';
import { displayName, readText } from './input.ts';
import { formatResults, type OutputFormat } from './output.ts';
import { reportWarning, UsageError } from './report.ts';

export const CONNECTION_TIMEOUT_MS = 30_000;
const ADMINISTRATIVE_DATABASE = 'postgres';

export interface ProxyExecOptions {
  proxy: string;
  database?: string | undefined;
  output: OutputFormat;
}

export interface Answers {
  /** The statements that gave no rows. */
  done: string[];
  results: ResultSet[];
}

/** No message repeats the URL, which may hold a password. */
function connectionString({ proxy, database }: ProxyExecOptions): string {
  const url = URL.canParse(proxy) ? new URL(proxy) : undefined;
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.hostname === '') {
    throw new UsageError(
      '--proxy takes a URL such as postgresql://admin@127.0.0.1:5432/shop or mysql://admin@127.0.0.1:3306/shop.',
    );
  }
  if (database !== undefined) url.pathname = `/${encodeURI(database)}`;
  if (url.pathname.length <= 1) url.pathname = `/${ADMINISTRATIVE_DATABASE}`;
  // So that sslmode means what it does to psql.
  url.searchParams.set('uselibpqcompat', 'true');
  return url.href;
}

async function connect(options: ProxyExecOptions): Promise<pg.Client> {
  const client = new pg.Client({
    connectionString: connectionString(options),
    connectionTimeoutMillis: CONNECTION_TIMEOUT_MS,
    application_name: 'ral',
  });
  // The running query fails with the same error.
  client.on('error', () => {});
  try {
    await client.connect();
    return client;
  } catch (error) {
    client.connection.stream.destroy();
    const remedy = 'Check the URL, and give the password there or in PGPASSWORD.';
    throw new Error(`Cannot log in at ${client.host}:${client.port}: ${messageOf(error)}. ${remedy}`);
  }
}

async function runOnPostgres(script: string, options: ProxyExecOptions): Promise<Answers> {
  const client = await connect(options);
  // The driver keeps only the first word of a tag.
  const tags: string[] = [];
  client.connection.on('commandComplete', ({ text }: { text: string }) => tags.push(text));
  client.on('notice', ({ message }) => reportWarning(String(message)));
  try {
    const answers = [await client.query<Cell[]>({ text: script, rowMode: 'array' })].flat();
    const results = answers
      .filter(({ fields }) => fields.length > 0)
      .map(({ fields, rows }) => ({ columns: fields.map(({ name }) => name), rows }));
    return { done: tags.filter((tag) => !tag.startsWith('SELECT ')), results };
  } finally {
    await client.end();
  }
}

/** The files go as one script, so that a USE in one counts for the next. */
export async function execOnProxy(text: string | undefined, files: string[], options: ProxyExecOptions): Promise<void> {
  const given = text === undefined ? [] : [{ text, file: '<argument>' }];
  for (const file of files) given.push({ text: await readText(file, MAX_SCRIPT_BYTES), file: displayName(file) });
  // A mistake is found here, where its file is known.
  const parts = given.map(({ text, file }) => ({
    text,
    titles: parseScript(text, file).statements.map(({ title }) => title),
  }));
  const script = parts.flatMap(({ text, titles }) => (titles.length > 0 ? [text] : [])).join('\n;');
  const { done, results } = /^(mysql|mariadb):/i.test(options.proxy)
    ? await (await import('./exec-mysql.ts')).runOnMysql(
        script,
        parts.flatMap(({ titles }) => titles),
        options,
      )
    : await runOnPostgres(script, options);
  // Rows alone go to a program that reads them.
  (options.output === 'table' ? process.stdout : process.stderr).write(done.map((title) => `${title}\n`).join(''));
  process.stdout.write(formatResults(results, options.output));
}
