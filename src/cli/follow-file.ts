import { unwatchFile, watchFile } from 'node:fs';

const INTERVAL_MS = 1000;

/** Calls `read` now and after each change, until the signal aborts. It polls, as the kubelet swaps whole folders. */
export function followFile(file: string, read: () => void, signal: AbortSignal): void {
  watchFile(file, { interval: INTERVAL_MS, persistent: false }, read);
  signal.addEventListener('abort', () => unwatchFile(file, read));
  read();
}
