// The protocol of kubectl_complete-ral: one candidate a line, then a colon and one of Cobra's directives.

import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import { jobsIn } from '../api/jobs.ts';
import { Catalog } from '../ral/catalog.ts';
import { completeStatement } from '../ral/complete.ts';
import { readResources } from '../ral/execute.ts';
import { findCommand, findOption, firstOperand } from './arguments.ts';
import { type ClientOptions, openClientStore } from './client-store.ts';

const DIRECTIVES = { files: 0, noFiles: 4, noFilesNoSpace: 6 };
const PATIENCE_MS = 5000;

type Answer = [candidates: string[], directive: number];

/** The values of the flags typed so far. Commander's own parser would end the process at an unfinished line. */
function flagsIn(command: Command, words: string[]): ClientOptions & { database?: string } {
  const split = words.flatMap((word) => /^(--[\w-]+)=(.*)$/s.exec(word)?.slice(1) ?? word);
  const entries = split.flatMap((word, index) => {
    const option = findOption(command, word);
    return option?.required ? [[option.attributeName(), split[index + 1]]] : [];
  });
  return Object.fromEntries(entries);
}

async function liveResources(flags: ClientOptions): Promise<Catalog> {
  const reading = openClientStore(flags).then(readResources);
  return Catalog.of(await Promise.race([reading, setTimeout(PATIENCE_MS, [])]).catch(() => []));
}

async function flagValues(command: Command, flag: string, flags: ClientOptions): Promise<Answer> {
  const option = findOption(command, flag);
  if (option?.long === '--database') {
    return [(await liveResources(flags)).list('LogicalDatabase').map(({ spec }) => spec.name), DIRECTIVES.noFiles];
  }
  return [
    option?.argChoices ?? [],
    /<(file|path|directory)>/.test(option?.flags ?? '') ? DIRECTIVES.files : DIRECTIVES.noFiles,
  ];
}

async function answer(program: Command, words: string[], typed: string): Promise<Answer> {
  const named = findCommand(program, words[firstOperand(program, words)]);
  const command = named ?? findCommand(program, 'exec') ?? program;
  const flags = flagsIn(command, words);
  const previous = words.at(-1) ?? '';
  if (findOption(command, previous)?.required) return flagValues(command, previous, flags);
  if (typed.startsWith('-')) return [command.options.flatMap(({ long }) => long ?? []), DIRECTIVES.noFiles];
  if (!named && /^[a-z]*$/.test(typed)) return [program.commands.map((each) => each.name()), DIRECTIVES.noFiles];
  if (command.name() === 'watch') {
    return [jobsIn(await liveResources(flags)).map(({ metadata }) => metadata.name), DIRECTIVES.noFiles];
  }
  if (command.name() !== 'exec') return [[], DIRECTIVES.files];
  const { word, candidates } = await completeStatement(typed, () => liveResources(flags), flags.database);
  return [candidates.map((each) => typed.slice(0, typed.length - word.length) + each), DIRECTIVES.noFilesNoSpace];
}

/** The last word is the one being typed. A store that cannot be read only means fewer candidates. */
export async function complete(program: Command, words: string[]): Promise<void> {
  const typed = (words.at(-1) ?? '').replace(/^['"]/, '');
  const [candidates, directive] = await answer(program, words.slice(0, -1), typed);
  const lines = [...candidates.filter((each) => each.startsWith(typed) && !/\p{Cc}/u.test(each)), `:${directive}`];
  // A request that is still open must not keep the caller's shell waiting.
  process.stdout.write(`${lines.join('\n')}\n`, () => process.exit(0));
}
