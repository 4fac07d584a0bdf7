import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { WaitingError } from '../../api/errors.ts';
import type { Secret } from '../../api/kinds.ts';
import { findCondition, GROUP } from '../../api/resource.ts';
import type { Vault } from '../../pipeline/wash/keyring.ts';
import type { WashHost, WashProgress } from '../../pipeline/wash/site.ts';
import { withTimeLimit } from '../../runtime/signals.ts';
import type { Cache } from '../../store/cache.ts';
import { failedWith } from '../../store/store.ts';
import { awaitDrained, topologyGuard } from '../jobs/drain.ts';
import { liveTopology } from '../jobs/endpoints.ts';
import { untilSeen } from '../jobs/watching.ts';
import type { Services } from '../reconciler.ts';
import type { TableRef } from './plan.ts';

/** A wait for the proxies is worth a word after this long. */
const PATIENCE_MS = 2000;

const decoded = (secret: Secret | undefined, key: string): Buffer | undefined =>
  secret?.data && Object.hasOwn(secret.data, key) ? Buffer.from(secret.data[key] ?? '', 'base64') : undefined;

/** Pinned keys have no owner and no labels, so nothing prunes them, and the operator never deletes one. */
function vaultOf({ cache, store }: Services, { database, table }: TableRef): Vault {
  return {
    readGiven({ name, key }): string {
      const value = decoded(cache.get('Secret', name), key);
      if (value) return value.toString();
      throw new WaitingError(
        'WaitingForSecret',
        `The encryption of ${table} needs the key ${key} in the Secret ${name}. Create it.`,
      );
    },
    async readPinned({ name, key }): Promise<string | undefined> {
      return decoded(cache.get('Secret', name) ?? (await store.get('Secret', name)), key)?.toString();
    },
    async pin({ name, key }, keys): Promise<void> {
      if (cache.get('Secret', name)) return;
      const metadata = { name, annotations: { [`${GROUP}/keys-of`]: `${database}.${table}` } };
      const data = { [key]: Buffer.from(keys).toString('base64') };
      await store
        .create<Secret>({ apiVersion: 'v1', kind: 'Secret', metadata, immutable: true, data })
        .catch((error) => {
          if (!failedWith(error, 'AlreadyExists')) throw error;
        });
    },
  };
}

export function publishedEncryption(cache: Cache, { database, table }: TableRef): EncryptedTable | undefined {
  return liveTopology(cache, database)?.encryptedTables?.find(({ name }) => name === table);
}

/** A proxy that has stopped said so. A lost one may be frozen, or cut off from the API server alone. */
export function hasStragglers(cache: Cache): boolean {
  return cache
    .list('ComputeNode')
    .some((node) => !node.spec.disabled && findCondition(node, 'Ready')?.reason === 'Lost');
}

export interface HostOptions extends Pick<WashHost, 'settings' | 'signal'> {
  progress: WashProgress;
  /** Gets a revision to the Publisher. */
  ask(entry: EncryptedTable): Promise<void>;
}

export function washHost(services: Services, table: TableRef, { ask, ...options }: HostOptions): WashHost {
  const { cache } = services;
  const { signal, progress } = options;
  const requireTopology = topologyGuard(cache, table.database);

  async function patiently<T>(wait: (limit: AbortSignal) => Promise<T | undefined>): Promise<T> {
    for (;;) {
      const result = await wait(withTimeLimit(signal, PATIENCE_MS));
      signal.throwIfAborted();
      if (result !== undefined) return result;
    }
  }

  async function publish(entry: EncryptedTable): Promise<void> {
    const version = (): number | undefined => {
      requireTopology();
      const isPublished = (publishedEncryption(cache, table)?.revision ?? 0) >= (entry.revision ?? 0);
      return isPublished ? liveTopology(cache, table.database)?.version : undefined;
    };
    const published = await patiently(async (limit) => {
      if (version() === undefined) await ask(entry);
      const seen = await untilSeen(cache, ['Topology'], version, limit);
      progress.waitingFor = seen === undefined ? 'The leading operator has yet to publish the new forms.' : undefined;
      return seen;
    });
    await patiently(async (limit) => {
      progress.waitingFor = await awaitDrained(cache, table.database, published, limit);
      return progress.waitingFor === undefined || undefined;
    });
  }

  return {
    ...options,
    publish,
    vault: vaultOf(services, table),
    published: () => publishedEncryption(cache, table),
    hasStragglers: () => hasStragglers(cache),
  };
}
