import { messageOf, StalledError } from '../api/errors.ts';
import { describePosition, ScriptError, type Warning } from '../ral/source.ts';
import { failedWith } from '../store/store.ts';

const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;
const EXIT_UNAVAILABLE = 3;
const EXIT_TIMED_OUT = 4;
export const EXIT_INTERRUPTED = 130;

/** The command line itself is wrong. */
export class UsageError extends Error {}

/** Users' text must not break a line or steer the terminal. */
export function oneLine(text: string): string {
  return text.replace(/\s*\n\s*/g, ' ').replace(/\p{Cc}/gu, (control) => (control === '\t' ? ' ' : '\ufffd'));
}

export function reportWarnings(warnings: Warning[]): void {
  for (const { position, message } of warnings) {
    console.error(oneLine(`${describePosition(position)}: warning: ${message}`));
  }
}

/** For what has no place in a script. */
export function reportWarning(message: string): void {
  console.error(oneLine(`warning: ${message}`));
}

function exitCodeOf(error: unknown): number {
  if (error instanceof UsageError) return EXIT_USAGE;
  if (failedWith(error, 'Unavailable')) return EXIT_UNAVAILABLE;
  return error instanceof StalledError && error.reason === 'TimedOut' ? EXIT_TIMED_OUT : EXIT_FAILED;
}

/** Prints the error without a stack trace, and sets the exit code. */
export function reportError(error: unknown): void {
  const inScript = error instanceof ScriptError ? error : undefined;
  const place = inScript ? `${describePosition(inScript.position)}: ` : '';
  console.error(oneLine(`${place}error: ${messageOf(error)}`));
  if (inScript?.excerpt) console.error(inScript.excerpt);
  process.exitCode = exitCodeOf(error);
}
