import type { EncryptedTable, Form } from '../../api/encrypted-table.ts';
import type { Cache } from '../../store/cache.ts';

/** The text under each keysSecretRef of a database's forms. One that is missing has no entry. */
export type Keys = ReadonlyMap<string, string>;

const placeOf = ({ algorithm }: Form): string => `${algorithm?.keysSecretRef?.name}/${algorithm?.keysSecretRef?.key}`;

export function keysOf(keys: Keys, form: Form): string | undefined {
  return keys.get(placeOf(form));
}

export function readKeys(cache: Cache, tables: readonly EncryptedTable[], complain: (problem: string) => void): Keys {
  const keys = new Map<string, string>();
  for (const { name, columns } of tables) {
    for (const form of columns.flatMap(({ forms }) => forms)) {
      const reference = form.algorithm?.keysSecretRef;
      if (!reference || form.use === 'Hidden') continue;
      const encoded = cache.get('Secret', reference.name)?.data?.[reference.key];
      if (typeof encoded === 'string') keys.set(placeOf(form), Buffer.from(encoded, 'base64').toString());
      else complain(`Statements on the table ${name} are refused until the Secret ${reference.name} is back.`);
    }
  }
  return keys;
}
