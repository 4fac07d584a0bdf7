import { createHash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';

function attempt(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 8);

/** Process ids mean the same only on one host and in one PID namespace. */
const place = digest(hostname() + attempt(() => readlinkSync('/proc/self/ns/pid')));
const boot = attempt(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));

/** Tells a process from a later one with its id. Undefined where there is no /proc, or it hides the process. */
function birthOf(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  if (!stat) return undefined;
  const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return state === 'Z' ? 'ended' : digest(boot + fields[18]);
}

/** Names this process so that others on the machine can tell when it has ended. */
export const PROCESS_IDENTITY = `${process.pid}-${birthOf(process.pid) ?? 'unknown'}-${place}`;

/** Whether the process with this identity has ended. Undefined if it ran on another host or in another container. */
export function hasEnded(identity: string): boolean | undefined {
  const [, pid, birth, itsPlace] = /^([1-9]\d*)-(\w+)-(\w+)$/.exec(identity) ?? [];
  if (itsPlace !== place) return undefined;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return true;
  }
  return (birthOf(Number(pid)) ?? birth) !== birth;
}
