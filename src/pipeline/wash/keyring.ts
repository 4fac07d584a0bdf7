import { createHmac, randomBytes } from 'node:crypto';
import type { KeyedAlgorithm } from '../../api/encrypt-rule.ts';
import type { Form, FormAlgorithm } from '../../api/encrypted-table.ts';
import { StalledError } from '../../api/errors.ts';
import type { SecretKeyRef } from '../../api/schema.ts';
import { cipherOfForm } from '../../rules/ciphers/catalog.ts';
import type { Cipher } from '../../rules/ciphers/cipher.ts';

/** It carries the version of the format: a JSON object of properties. */
const KEY = 'keys-v1.json';

export interface Vault {
  /** A user's key. Throws a WaitingError while it is missing. */
  readGiven(reference: SecretKeyRef): string;
  readPinned(reference: SecretKeyRef): Promise<string | undefined>;
  /** For good. */
  pin(reference: SecretKeyRef, keys: string): Promise<void>;
}

const checkOf = (name: string, keys: string): string => createHmac('sha256', keys).update(name).digest('hex');

/** The keys of one table. Equal keys have one reference, so algorithms can be compared without them. */
export class Keyring {
  readonly #vault: Vault;
  readonly #checks: Record<string, string>;
  /** By the name of their Secret, which may not exist yet. */
  readonly #keys = new Map<string, string>();
  readonly #pinned = new Set<string>();

  constructor(vault: Vault, checks: Record<string, string>) {
    this.#vault = vault;
    this.#checks = { ...checks };
  }

  /** The algorithm as a form has it. Nothing is stored before `pin`. */
  resolve({ type, properties = {}, secretProperties = {} }: KeyedAlgorithm): FormAlgorithm {
    const open = {
      type: type.toUpperCase().replaceAll('-', '_'),
      ...(Object.keys(properties).length > 0 && { properties }),
    };
    const secrets = Object.entries(secretProperties).sort(([a], [b]) => (a < b ? -1 : 1));
    if (secrets.length === 0) return open;
    const keys = JSON.stringify(Object.fromEntries(secrets.map(([name, at]) => [name, this.#vault.readGiven(at)])));
    const known = Object.keys(this.#checks).find((name) => this.#checks[name] === checkOf(name, keys));
    // Whoever may see a Topology sees this name, so it must not come from the keys.
    const name = known ?? `ral-key-${randomBytes(10).toString('hex')}`;
    this.#checks[name] = checkOf(name, keys);
    this.#keys.set(name, keys);
    return { ...open, keysSecretRef: { name, key: KEY } };
  }

  /** Makes the Secrets of these forms, also again where one was lost and its keys are at hand. Returns their checks. */
  async pin(forms: readonly Form[]): Promise<Record<string, string>> {
    const checks: Record<string, string> = {};
    for (const reference of forms.flatMap(({ algorithm }) => algorithm?.keysSecretRef ?? [])) {
      const keys = this.#keys.get(reference.name);
      if (keys === undefined) continue;
      checks[reference.name] = checkOf(reference.name, keys);
      if (!this.#pinned.has(reference.name)) await this.#vault.pin(reference, keys);
      this.#pinned.add(reference.name);
    }
    return checks;
  }

  async cipherOf(form: Form): Promise<Cipher> {
    const reference = form.algorithm?.keysSecretRef;
    if (!reference) return cipherOfForm(form, undefined);
    const { name } = reference;
    const keys = this.#keys.get(name) ?? (await this.#vault.readPinned(reference));
    if (keys === undefined || (this.#checks[name] ?? checkOf(name, keys)) !== checkOf(name, keys)) {
      const remedy = 'Restore it; or delete what is left of it, and give the EncryptRule the same key again';
      throw new StalledError('KeyLost', `The Secret ${name} lacks the keys of the column ${form.column}. ${remedy}.`);
    }
    this.#checks[name] = checkOf(name, keys);
    this.#keys.set(name, keys);
    return cipherOfForm(form, keys);
  }
}
