import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { messageOf } from '../../api/errors.ts';
import type { Kind } from '../../api/kinds.ts';
import { ALL_KINDS, pluralOf } from '../../api/resource-schema.ts';
import { StoreError } from '../store.ts';
import { DirectoryLock } from './lock.ts';

const FORMAT = 1;

/** Editors' swap and backup files, and hidden ones, do not match. */
export const MANIFEST_FILE = /^[^.#].*\.(ya?ml|json)$/i;

/** Only the operator writes these kinds, so they get no file to edit. */
export function hasManifest(kind: Kind): boolean {
  return kind !== 'Topology' && kind !== 'Lease';
}

export function checksumOf(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

export const readIfThere = (path: string): Buffer | undefined => unlessMissing(() => readFileSync(path));
export const namesIn = (folder: string): string[] => unlessMissing(() => readdirSync(folder)) ?? [];

export function asStoreError(error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  const message = `Cannot use the state directory: ${messageOf(error)}. Check its path, permissions and free space.`;
  return new StoreError('Unavailable', message, { cause: error });
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** Where things are in a state directory, and how they get there whole. */
export class StateFiles {
  readonly root: string;
  readonly lock: DirectoryLock;

  private constructor(root: string) {
    this.root = resolve(root);
    this.lock = new DirectoryLock(this.internal('locks'));
  }

  static async open(root: string): Promise<StateFiles> {
    const files = new StateFiles(root);
    const marker = files.internal('format');
    const format = readIfThere(marker)?.toString().trim();
    if (format !== undefined && format !== String(FORMAT)) {
      const found = /^\d+$/.test(format) ? `format ${format}` : 'an unknown format';
      throw new StoreError('Invalid', `${root} has ${found}, and this ral reads format ${FORMAT}. Upgrade ral.`);
    }
    const folders = [
      files.internal('locks'),
      ...ALL_KINDS.map((kind) => files.recordFolder(kind)),
      ...ALL_KINDS.filter(hasManifest).map((kind) => files.manifestFolder(kind)),
    ];
    for (const folder of folders) mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (format === undefined) {
      await files.lock.hold(() => files.write(marker, `${FORMAT}\n`));
      await syncFolder(files.root);
    }
    return files;
  }

  internal(...path: string[]): string {
    return join(this.root, '.state', ...path);
  }

  manifestFolder(kind: Kind): string {
    return join(this.root, pluralOf(kind));
  }

  recordFolder(kind: Kind): string {
    return this.internal(pluralOf(kind));
  }

  /** A directory that was moved or unmounted must not read as one with everything deleted. */
  checkPresent(): void {
    if (existsSync(this.internal('format'))) return;
    throw new StoreError('Unavailable', `The state directory ${this.root} is gone. Put it back.`);
  }

  /** Atomic and durable, and readable by the owner alone. The caller holds the lock. */
  async write(path: string, content: string): Promise<void> {
    const pending = this.internal('pending');
    const file = await open(pending, 'w', 0o600);
    try {
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await rename(pending, path);
    await syncFolder(dirname(path));
  }

  async remove(path: string): Promise<void> {
    if (!existsSync(path)) return;
    await rm(path, { force: true });
    await syncFolder(dirname(path));
  }
}
