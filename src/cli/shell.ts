import { createInterface, type Interface } from 'node:readline/promises';
import { Catalog } from '../ral/catalog.ts';
import { completeStatement } from '../ral/complete.ts';
import { readResources } from '../ral/execute.ts';
import { databaseOf } from '../ral/lookup.ts';
import { parseScript } from '../ral/parse.ts';
import { scanStatement } from '../ral/syntax/scanner.ts';
import type { Store } from '../store/store.ts';
import { type ClientOptions, openClientStore, warnIfVacant } from './client-store.ts';
import { runScript } from './exec.ts';
import { HISTORY_SIZE, loadHistory, saveInHistory } from './history.ts';
import { checkDatabaseFlag } from './input.ts';
import type { OutputFormat } from './output.ts';
import { oneLine, reportError, reportWarnings } from './report.ts';

const QUIT = /^\s*(exit|quit|\\q)\s*;?\s*$/i;
const HELP = /^\s*(help|\\?\?|\\h)\s*;?\s*$/i;
const GREETING = 'End a statement with a semicolon. Tab completes, and exit leaves.';
const STARTERS = 'To look around: SHOW MIGRATION LIST; SHOW COMPUTE NODES; USE db; SHOW STORAGE UNITS;';

export interface ShellOptions extends ClientOptions {
  database?: string;
  output: OutputFormat;
}

/** The text on one line and without comments, or undefined while its last statement is still open. */
function finished(text: string): string | undefined {
  let line = '';
  for (let offset = 0; ; ) {
    const { tokens, end, mistake } = scanStatement(text, offset, 'strict');
    if (mistake) return !mistake.message.includes('never closed') && /;\s*$/.test(text) ? text.trim() : undefined;
    if (tokens.at(-1)?.image === '') return tokens.length === 1 ? line.trim() : undefined;
    line += tokens.map(({ gap, image }) => (gap ? ` ${image}` : image)).join('');
    offset = end;
  }
}

class Shell {
  readonly #store: Store;
  readonly #output: OutputFormat;
  readonly #isInteractive = process.stdin.isTTY === true;
  /** Newest first. */
  readonly #statements: string[];
  readonly #history: string[];
  readonly #reader: Interface;
  #database: string | undefined;
  /** The lines of the statement that is being typed. */
  #typed = '';
  /** Where those begin in a pipe. At a terminal, each statement counts from 1. */
  #firstLine = 1;
  #isClosed = false;

  constructor(store: Store, { database, output }: ShellOptions, history: string[]) {
    this.#store = store;
    this.#output = output;
    this.#database = database;
    this.#statements = [...history];
    this.#history = history;
    this.#reader = createInterface({
      input: process.stdin,
      ...(this.#isInteractive && { output: process.stdout, terminal: true }),
      history,
      historySize: HISTORY_SIZE,
      completer: (line) => this.#complete(line),
    });
    // readline remembers each line, in the list that it was given. Whole statements take their place.
    this.#reader.on('history', () => this.#restoreHistory());
    this.#reader.on('SIGINT', () => this.#discard());
    this.#reader.on('close', () => {
      this.#isClosed = true;
    });
  }

  async run(): Promise<void> {
    this.#prompt();
    let count = 0;
    for await (const line of this.#reader) {
      count++;
      if (this.#typed === '' && !this.#isInteractive) this.#firstLine = count;
      if (this.#typed === '' && QUIT.test(line)) break;
      if (this.#typed === '' && HELP.test(line)) console.error(`${GREETING}\n${STARTERS}`);
      else this.#typed += `${line}\n`;
      const whole = finished(this.#typed);
      if (whole !== undefined && !(await this.#submit(whole))) break;
      this.#prompt();
    }
    this.#reader.close();
    // At a terminal, the end of input is no wish to run what is half typed.
    if (!this.#isInteractive && this.#typed !== '') await this.#submit(this.#typed);
  }

  /** Whether to go on. From a pipe, later statements may count on this one, so an error ends the shell. */
  async #submit(line: string): Promise<boolean> {
    const text = this.#typed;
    this.#typed = '';
    if (line === '') return true;
    if (line !== this.#statements[0] && !line.includes('\n')) this.#statements.unshift(line);
    this.#restoreHistory();
    try {
      const { statements, warnings } = parseScript(text, '<input>', this.#firstLine);
      reportWarnings(warnings);
      if (this.#isInteractive) await saveInHistory(line);
      this.#database = await runScript(this.#store, statements, { database: this.#database, output: this.#output });
      return true;
    } catch (error) {
      reportError(error);
      if (this.#isInteractive) process.exitCode = 0;
      return this.#isInteractive;
    }
  }

  #restoreHistory(): void {
    this.#history.splice(0, this.#history.length, ...this.#statements.slice(0, HISTORY_SIZE));
  }

  #prompt(): void {
    if (!this.#isInteractive || this.#isClosed) return;
    this.#reader.setPrompt(`${oneLine(this.#database ?? 'ral')}${this.#typed === '' ? '=' : '-'}> `);
    this.#reader.prompt();
  }

  #discard(): void {
    this.#typed = '';
    this.#reader.write(null, { ctrl: true, name: 'e' });
    this.#reader.write(null, { ctrl: true, name: 'u' });
    process.stdout.write('^C\n');
    this.#prompt();
  }

  async #complete(line: string): Promise<[string[], string]> {
    const resources = async (): Promise<Catalog> => Catalog.of(await readResources(this.#store).catch(() => []));
    const { word, candidates } = await completeStatement(this.#typed + line, resources, this.#database);
    return [candidates.length === 1 ? [`${candidates[0]} `] : candidates, word];
  }
}

export async function shell(options: ShellOptions): Promise<void> {
  checkDatabaseFlag(options.database);
  const store = await openClientStore(options);
  // A store that cannot be used should say so before anyone types.
  const catalog = Catalog.of(await readResources(store));
  if (process.stdin.isTTY) await warnIfVacant(store);
  if (options.database !== undefined) databaseOf({ catalog }, options.database);
  if (process.stdin.isTTY) console.error(GREETING);
  await new Shell(store, options, await loadHistory()).run();
}
