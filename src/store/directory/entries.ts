import { chmodSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Kind, Resource } from '../../api/kinds.ts';
import { formatYaml } from '../format-yaml.ts';
import { parseManifests } from '../manifests.ts';
import { failedWith, StoreError } from '../store.ts';
import { decodeText } from '../text.ts';
import { admitManifest, asInvalid, manifestOf, markDeleted } from './admission.ts';
import { checksumOf, hasManifest, MANIFEST_FILE, namesIn, readIfThere, type StateFiles } from './files.ts';

/** An editor that saves by moving the old file away, or by emptying it, is done within this time. */
const SAVE_MS = 200;

export async function untilSaved(path: string): Promise<void> {
  const stats = statSync(path, { throwIfNoEntry: false }) ?? statSync(dirname(path), { throwIfNoEntry: false });
  const age = Date.now() - (stats?.mtimeMs ?? 0);
  if (age < SAVE_MS) await sleep(Math.min(SAVE_MS, SAVE_MS - age));
}

export function readManifests(bytes: Buffer, path: string): Resource[] {
  return asInvalid(() => parseManifests(decodeText(bytes, path), path));
}

export function admitFrom(path: string, manifest: Resource, stored: Resource | undefined): Resource {
  try {
    return admitManifest(manifest, stored);
  } catch (error) {
    throw error instanceof StoreError ? new StoreError(error.failure, `${path}: ${error.message}`) : error;
  }
}

export interface Entry {
  kind: Kind;
  name: string;
  /** The last version that was admitted. */
  resource?: Resource;
  /** Of the manifest that it was admitted from. */
  manifestHash?: string;
  /** Why the present manifest is not admitted. */
  problem?: StoreError;
}

/**
 * Each resource has a manifest, which people may edit, and a record, which holds the admitted resource with its
 * status. A manifest that does not match its record is an edit still to be applied. So a write changes the
 * manifest first, and whoever looks next finishes one that was cut short.
 */
export class Entries {
  readonly #files: StateFiles;

  constructor(files: StateFiles) {
    this.#files = files;
  }

  /** The names that have a file, and a problem for each file that no resource could own. */
  survey(kind: Kind): { names: string[]; problems: StoreError[] } {
    const folder = this.#files.manifestFolder(kind);
    const manifests = hasManifest(kind) ? namesIn(folder).filter((file) => MANIFEST_FILE.test(file)) : [];
    const records = namesIn(this.#files.recordFolder(kind)).filter((file) => file.endsWith('.json'));
    this.#files.checkPresent();
    const owned = [...manifests.filter((file) => file.endsWith('.yaml')), ...records];
    return {
      names: [...new Set(owned.map((file) => file.replace(/\.\w+$/, '')))].sort(),
      problems: manifests.filter((file) => !file.endsWith('.yaml')).map((file) => this.#misplaced(join(folder, file))),
    };
  }

  /** Takes the lock only if there is an edit to apply. */
  async read(kind: Kind, name: string): Promise<Entry> {
    const entry = this.#readRecord(kind, name);
    return this.#isCurrent(entry) ? entry : this.#files.lock.hold(() => this.readLocked(kind, name));
  }

  async readLocked(kind: Kind, name: string): Promise<Entry> {
    const entry = this.#readRecord(kind, name);
    if (this.#isCurrent(entry)) return entry;
    const path = this.#manifestPath(entry);
    await untilSaved(path);
    const bytes = readIfThere(path);
    try {
      await (bytes ? this.#applyEdit(entry, bytes) : this.#deleteRecord(entry));
    } catch (error) {
      if (!failedWith(error, 'Invalid')) throw error;
      return { ...entry, problem: error as StoreError };
    }
    return this.#readRecord(kind, name);
  }

  /** The caller holds the lock. */
  async write(entry: Entry, resource: Resource): Promise<void> {
    if (resource === entry.resource) return;
    const { deletionTimestamp, finalizers } = resource.metadata;
    if (deletionTimestamp && !finalizers) return this.#files.remove(this.#recordPath(entry));
    const manifest = manifestOf(resource);
    const unchanged = entry.resource && isDeepStrictEqual(manifest, manifestOf(entry.resource));
    if (unchanged || deletionTimestamp || !hasManifest(entry.kind)) {
      return this.#writeRecord(entry, resource, entry.manifestHash);
    }
    // Someone is in the middle of an edit, which must not be overwritten.
    if (entry.problem) throw entry.problem;
    const text = formatYaml(manifest);
    await this.#files.write(this.#manifestPath(entry), text);
    await this.#writeRecord(entry, resource, checksumOf(text));
  }

  /** The caller holds the lock. */
  async delete(entry: Entry): Promise<void> {
    if (hasManifest(entry.kind)) await this.#files.remove(this.#manifestPath(entry));
    await this.#deleteRecord(entry);
  }

  async #deleteRecord(entry: Entry): Promise<void> {
    if (entry.resource) await this.write(entry, markDeleted(entry.resource));
  }

  async #applyEdit(entry: Entry, bytes: Buffer): Promise<void> {
    const path = this.#manifestPath(entry);
    const [manifest, ...others] = readManifests(bytes, path);
    if (!manifest)
      throw new StoreError('Invalid', `${path}: is empty. Restore it, or delete it to delete the resource.`);
    if (others.length > 0 || manifest.kind !== entry.kind || manifest.metadata.name !== entry.name) {
      throw this.#misplaced(path);
    }
    const resource = admitFrom(path, manifest, entry.resource);
    if (entry.kind === 'Secret' && statSync(path).uid === process.getuid?.()) chmodSync(path, 0o600);
    await this.#writeRecord(entry, resource, checksumOf(bytes));
  }

  #misplaced(path: string): StoreError {
    const rule = 'a file in this folder holds one resource of its kind, and is called <metadata.name>.yaml';
    return new StoreError('Invalid', `${path}: ${rule}. Rename it, or move it to ${this.#files.root}.`);
  }

  #isCurrent(entry: Entry): boolean {
    // A manifest that comes back during a deletion waits, and then makes a new resource.
    if (!hasManifest(entry.kind) || entry.resource?.metadata.deletionTimestamp) return true;
    const bytes = readIfThere(this.#manifestPath(entry));
    return (bytes && checksumOf(bytes)) === entry.manifestHash;
  }

  #readRecord(kind: Kind, name: string): Entry {
    const path = this.#recordPath({ kind, name });
    const bytes = readIfThere(path);
    if (!bytes) {
      this.#files.checkPresent();
      return { kind, name };
    }
    try {
      const { resource, manifestHash } = JSON.parse(bytes.toString());
      if (resource.metadata.name === name) return { kind, name, resource, manifestHash };
    } catch {
      // The parser's message may quote a Secret.
    }
    throw new StoreError('Unavailable', `${path} is damaged. Restore it, or delete it to start that resource afresh.`);
  }

  #writeRecord(entry: Entry, resource: Resource, manifestHash: string | undefined): Promise<void> {
    return this.#files.write(this.#recordPath(entry), `${JSON.stringify({ manifestHash, resource }, undefined, 1)}\n`);
  }

  #manifestPath({ kind, name }: Entry): string {
    return join(this.#files.manifestFolder(kind), `${name}.yaml`);
  }

  #recordPath({ kind, name }: Entry): string {
    return join(this.#files.recordFolder(kind), `${name}.json`);
  }
}
