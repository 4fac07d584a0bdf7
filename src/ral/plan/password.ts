import { RalError } from '../../api/errors.ts';
import type { Secret } from '../../api/kinds.ts';
import type { SecretKeyRef } from '../../api/schema.ts';
import type { StorageUnit } from '../../api/storage-unit.ts';
import type { Draft } from './draft.ts';

const KEY = 'password';
/** Marks the Secrets that hold a literal from a statement. No other is ever changed or deleted. */
export const MADE_LABEL = 'ral-operator.io/made-for';
const MADE_FOR = 'StorageUnit';
const MAX_UNIT_NAME_LENGTH = 240;

const secretNameFor = (unitName: string): string =>
  `${unitName.slice(0, MAX_UNIT_NAME_LENGTH).replace(/[-.]+$/, '')}.${KEY}`;

const isOurs = (secret: Secret): boolean => secret.metadata.labels?.[MADE_LABEL] === MADE_FOR;

/** The Secret that a statement may have made for this unit. Planning needs to see no other. */
export function generatedSecretName({ metadata, spec }: StorageUnit): string | undefined {
  const name = secretNameFor(metadata.name);
  return spec.connection.passwordSecretRef?.name === name ? name : undefined;
}

export function storePassword(draft: Draft, unitName: string, password: string): SecretKeyRef {
  if (draft.refusesPasswords) {
    const remedy = "Write SECRET('name', 'key') in its place, and change a password that has been in Git.";
    throw new RalError('InvalidStorageUnit', `The StorageUnit ${unitName} has a password in clear. ${remedy}`);
  }
  const name = secretNameFor(unitName);
  const existing = draft.catalog.named('Secret', name);
  if (existing && !isOurs(existing)) {
    const remedy = `Refer to it with SECRET('${name}', 'key'), or delete it.`;
    throw new RalError('InvalidStorageUnit', `The Secret ${name} exists, and no RAL statement made it. ${remedy}`);
  }
  const blank: Secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name, labels: { [MADE_LABEL]: MADE_FOR } } };
  const unchanged = existing?.data?.[KEY] === Buffer.from(password).toString('base64');
  const secret = existing ?? blank;
  draft.put(unchanged ? secret : { ...secret, stringData: { ...secret.stringData, [KEY]: password } });
  if (draft.offline) {
    draft.warn(`The Secret ${name} holds a password in clear. Keep it out of Git, or use SECRET('name', 'key').`);
  }
  return { name, key: KEY };
}

/** Deletes the Secret that was made for a unit, once no unit refers to it. */
export function releasePassword(draft: Draft, formerUnit: StorageUnit): void {
  const name = generatedSecretName(formerUnit);
  const secret = name === undefined ? undefined : draft.catalog.named('Secret', name);
  if (!secret || !isOurs(secret)) return;
  const connections = draft.catalog.all('StorageUnit').map(({ spec }) => spec.connection);
  if (connections.some((other) => [other.passwordSecretRef?.name, other.tls?.caSecretRef?.name].includes(name))) return;
  if (draft.offline && draft.catalog.original(secret)) draft.warn(`The Secret ${name} is no longer used. Delete it.`);
  else draft.delete(secret);
}
