import { RalError } from '../../api/errors.ts';
import type { Secret } from '../../api/kinds.ts';
import type { SecretKeyRef } from '../../api/schema.ts';
import { secretValue } from '../lookup.ts';
import type { Draft } from './draft.ts';
import { MADE_LABEL } from './password.ts';

const MADE_FOR = 'EncryptRule';
const MAX_OWNER_NAME_LENGTH = 240;

/**
 * Keeps a literal key in the Secret of a rule or job. A key that is there is never overwritten or deleted, as
 * something may be encrypted with it. So a new key also changes the spec, and the operator is sure to look at it.
 */
export function storeKey(draft: Draft, owner: string, wishedKey: string, value: string): SecretKeyRef {
  const name = `${owner.slice(0, MAX_OWNER_NAME_LENGTH).replace(/[-.]+$/, '')}.keys`;
  if (draft.refusesPasswords) {
    const remedy = "Write SECRET('name', 'key') in its place, and rotate a key that has been in Git.";
    throw new RalError('InvalidRule', `${owner} has a key in clear. ${remedy}`);
  }
  const existing = draft.catalog.named('Secret', name);
  if (existing && existing.metadata.labels?.[MADE_LABEL] !== MADE_FOR) {
    const remedy = `Refer to it with SECRET('${name}', 'key'), or delete it.`;
    throw new RalError('InvalidRule', `The Secret ${name} exists, and no RAL statement made it. ${remedy}`);
  }
  const stored = (key: string): string | undefined => secretValue(draft.catalog, { name, key });
  let key = wishedKey;
  for (let attempt = 2; (stored(key) ?? value) !== value; attempt++) key = `${wishedKey}.${attempt}`;
  const blank: Secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name, labels: { [MADE_LABEL]: MADE_FOR } } };
  const secret = existing ?? blank;
  draft.put(stored(key) === value ? secret : { ...secret, stringData: { ...secret.stringData, [key]: value } });
  const warning = `The Secret ${name} holds keys in clear. Keep it out of Git, or use SECRET('name', 'key').`;
  if (draft.offline && !draft.warnings.includes(warning)) draft.warn(warning);
  return { name, key };
}
