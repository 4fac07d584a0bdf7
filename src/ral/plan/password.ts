import { RalError } from '../../api/errors.ts';
import type { Secret } from '../../api/kinds.ts';
import type { SecretKeyRef } from '../../api/schema.ts';
import type { Connection, StorageUnit } from '../../api/storage-unit.ts';
import { valueIn } from '../lookup.ts';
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

/** The operator keeps a unit's former connection live until it has logged in with the new one. */
function liveConnections(draft: Draft): Connection[] {
  return draft.catalog.all('Topology').flatMap(({ spec }) => spec.storageUnits.map(({ connection }) => connection));
}

function keysInUse(connections: Connection[], name: string): string[] {
  return connections
    .flatMap((connection) => [connection.passwordSecretRef, connection.tls?.caSecretRef])
    .flatMap((reference) => (reference?.name === name ? reference.key : []));
}

/**
 * A key that is in use is never overwritten, as a wrong password would be live at once. A new password gets a new key.
 * That changes the unit's spec, so the operator tries it first.
 */
function putPassword(draft: Draft, secret: Secret, password: string): string {
  const { name } = secret.metadata;
  const stored = [...Object.keys(secret.data ?? {}), ...Object.keys(secret.stringData ?? {})];
  const same = stored.find((key) => valueIn(secret, key) === password);
  if (same !== undefined) {
    draft.put(secret);
    return same;
  }
  const declared = draft.catalog.all('StorageUnit').map(({ spec }) => spec.connection);
  const needed = keysInUse([...declared, ...liveConnections(draft)], name);
  let key = KEY;
  for (let attempt = 2; stored.includes(key) || needed.includes(key); attempt++) key = `${KEY}.${attempt}`;
  const kept = (values: Record<string, string> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(values).filter(([each]) => needed.includes(each)));
  const stringData = { ...kept(secret.stringData), [key]: password };
  draft.put({ ...secret, ...(secret.data && { data: kept(secret.data) }), stringData });
  return key;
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
  // A unit that a script drops and registers again is altered in place.
  const secret = existing ?? (draft.catalog.original(blank) as Secret | undefined) ?? blank;
  const key = putPassword(draft, secret, password);
  if (draft.offline) {
    draft.warn(`The Secret ${name} holds a password in clear. Keep it out of Git, or use SECRET('name', 'key').`);
  }
  return { name, key };
}

/** Deletes the Secret that was made for a unit, once no unit refers to it. */
export function releasePassword(draft: Draft, formerUnit: StorageUnit): void {
  const name = generatedSecretName(formerUnit);
  const secret = name === undefined ? undefined : draft.catalog.named('Secret', name);
  if (name === undefined || !secret || !isOurs(secret)) return;
  const connections = draft.catalog.all('StorageUnit').map(({ spec }) => spec.connection);
  if (keysInUse(connections, name).length > 0) return;
  const stays = draft.catalog.named('StorageUnit', formerUnit.metadata.name) !== undefined;
  if (draft.offline && draft.catalog.original(secret)) draft.warn(`The Secret ${name} is no longer used. Delete it.`);
  else if (stays && keysInUse(liveConnections(draft), name).length > 0) {
    draft.warn(`The Secret ${name} is live until the new login has worked. Delete it once the unit is Ready.`);
  } else draft.delete(secret);
}
