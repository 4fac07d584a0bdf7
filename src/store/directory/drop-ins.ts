import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Resource } from '../../api/kinds.ts';
import { failedWith, StoreError } from '../store.ts';
import { admitFrom, type Entries, type Entry, readManifests, untilSaved } from './entries.ts';
import { checksumOf, MANIFEST_FILE, namesIn, readIfThere, type StateFiles } from './files.ts';

/** A file that was refused may come to apply unchanged, as when a deletion ends. */
const RETRY_MS = 4000;

const keyOf = ({ kind, metadata }: Resource): string => `${kind} ${metadata.name}`;

/**
 * Files of any name and any number of resources, at the top of the directory. Each resource in them is applied
 * when it is new or has changed there, so that an old file never undoes what has happened since.
 */
export class DropIns {
  readonly #files: StateFiles;
  readonly #entries: Entries;
  /** How each file looked when it was last tried, which spares reading it. */
  readonly #tried = new Map<string, { look: string; retryAt: number; problem?: StoreError }>();

  constructor(files: StateFiles, entries: Entries) {
    this.#files = files;
    this.#entries = entries;
  }

  /** Returns a problem for each file that cannot be applied. */
  async apply(): Promise<StoreError[]> {
    const present = namesIn(this.#files.root).filter((file) => MANIFEST_FILE.test(file));
    const problems: StoreError[] = [];
    for (const file of new Set([...present, ...namesIn(this.#files.internal('applied'))].sort())) {
      const problem = await this.#try(file);
      if (problem) problems.push(problem);
    }
    return problems;
  }

  async #try(file: string): Promise<StoreError | undefined> {
    const stats = statSync(join(this.#files.root, file), { throwIfNoEntry: false });
    if (stats?.isDirectory()) return undefined;
    const look = `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;
    const isDue = (): boolean => {
      const last = this.#tried.get(file);
      return last?.look !== look || performance.now() > last.retryAt;
    };
    const attempt = async (): Promise<void> => {
      // Every watch hears of the same file at once.
      if (!isDue()) return;
      try {
        await this.#applyFile(file);
        this.#tried.set(file, { look, retryAt: Number.POSITIVE_INFINITY });
      } catch (error) {
        if (!failedWith(error, 'Invalid')) throw error;
        this.#tried.set(file, { look, retryAt: performance.now() + RETRY_MS, problem: error as StoreError });
      }
    };
    if (isDue()) await this.#files.lock.hold(attempt);
    return this.#tried.get(file)?.problem;
  }

  async #applyFile(file: string): Promise<void> {
    const [path, ledger] = [join(this.#files.root, file), this.#files.internal('applied', file)];
    await untilSaved(path);
    const bytes = readIfThere(path);
    if (!bytes) return this.#files.remove(ledger);
    const manifests = new Map(readManifests(bytes, path).map((manifest) => [keyOf(manifest), manifest]));
    // The shell empties a file long before a command writes to it again.
    if (manifests.size === 0) return;
    const earlier = readIfThere(ledger)?.toString() ?? '';
    const known = new Set(earlier.split('\n'));
    const hashes: string[] = [];
    const writes: [Entry, Resource][] = [];
    for (const manifest of manifests.values()) {
      const hash = checksumOf(JSON.stringify(manifest));
      hashes.push(hash);
      if (!known.has(hash)) writes.push(await this.#prepare(path, manifest));
    }
    // All are admitted before any is written, so a file with a mistake applies nothing.
    for (const [entry, resource] of writes) await this.#entries.write(entry, resource);
    if (hashes.join('\n') !== earlier) await this.#files.write(ledger, hashes.join('\n'));
  }

  async #prepare(path: string, manifest: Resource): Promise<[Entry, Resource]> {
    const entry = await this.#entries.readLocked(manifest.kind, manifest.metadata.name);
    if (entry.problem) throw entry.problem;
    if (entry.resource?.metadata.deletionTimestamp) {
      throw new StoreError('Invalid', `${path}: ${keyOf(manifest)} is being deleted. The file is applied after that.`);
    }
    return [entry, admitFrom(path, manifest, entry.resource)];
  }
}
