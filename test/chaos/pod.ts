import { EventEmitter } from 'node:events';
import { createInterface } from 'node:readline';
import { type Running, startRal } from '../support/cli.ts';
import { testSignal } from '../support/resources.ts';

const HAS_STARTED = /The operator has started|The proxy serves/;
const RESTART_MS = 2000;

/** One process after another under one name, as a kubelet would run them. It emits each `line` of their logs. */
export class Pod extends EventEmitter {
  readonly log: string[] = [];
  /** Exits that nobody asked for, and output that is no log line, such as a stack or a warning of Node's. */
  readonly accidents: string[] = [];
  /** Of a proxy that serves. */
  port?: number;
  readonly #testEnded = testSignal();
  #process?: Running;
  /** It stays within reach of a harder signal. */
  #stopping?: Running;
  #restart?: NodeJS.Timeout;

  constructor(
    readonly name: string,
    readonly args: string[],
    readonly options: { env?: Record<string, string>; portField?: string },
    /** Its own way to the API server. */
    readonly relay,
  ) {
    super();
  }

  start() {
    if (this.#testEnded.aborted) return;
    const started = startRal(this.args, this.options);
    this.#process = started;
    createInterface(started.child.stderr).on('line', (line) => this.#read(line));
    void started.ended.then((code) => {
      this.port = undefined;
      if (this.#process !== started) return;
      // A process that cannot read the store at its start gives up, and leaves it to the kubelet to try again.
      if (code === 1 && !HAS_STARTED.test(started.stderr)) this.#restart = setTimeout(() => this.start(), RESTART_MS);
      else this.accidents.push(`${this.name} ended by itself with ${code}`);
    });
  }

  signal(signal: NodeJS.Signals) {
    this.#process?.child.kill(signal);
  }

  async stop(signal: NodeJS.Signals) {
    clearTimeout(this.#restart);
    this.#stopping = this.#process ?? this.#stopping;
    this.#process = undefined;
    await this.#stopping?.stop(signal);
  }

  #read(line: string) {
    this.log.push(line);
    if (!line.startsWith('{')) return void this.accidents.push(`${this.name} printed: ${line}`);
    const entry = JSON.parse(line);
    this.port = entry[this.options.portField] ?? this.port;
    this.emit('line', entry);
  }
}
