import type { KeyedAlgorithm, RuleColumn } from '../../api/encrypt-rule.ts';
import { RalError } from '../../api/errors.ts';
import type { Engine } from '../../api/storage-unit.ts';
import { type CipherRole, isSecretProperty, standInCipher } from './catalog.ts';
import type { Cipher } from './cipher.ts';
import { formType } from './form-type.ts';
import { logicalType } from './logical-type.ts';

function checkAlgorithm(role: CipherRole, algorithm: KeyedAlgorithm): Cipher {
  const withheld = Object.keys(algorithm.secretProperties ?? {});
  const odd = withheld.find((name) => !isSecretProperty(name));
  if (odd === undefined) return standInCipher(role, algorithm, withheld);
  throw new RalError('InvalidAlgorithm', `The property ${odd} of ${algorithm.type} is no key. Write its value.`);
}

function checkNames(columns: readonly RuleColumn[]): void {
  const used = new Set<string>();
  for (const { name, plain, cipher, assistedQuery, likeQuery } of columns) {
    const physical = [plain, cipher, assistedQuery, likeQuery].flatMap((form) => form?.column ?? []);
    // One form may have the logical column's name.
    for (const one of physical.includes(name) ? physical : [name, ...physical]) {
      if (used.has(one)) throw new RalError('InvalidRule', `The rule uses the column ${one} twice. Use it once.`);
      used.add(one);
    }
  }
}

function checkTypes({ dataType, cipher, assistedQuery, likeQuery }: RuleColumn, engine: Engine): void {
  if (dataType) logicalType(dataType, engine);
  for (const form of [cipher, assistedQuery, likeQuery])
    if (form?.dataType) formType(form.column, form.dataType, engine);
}

/** All that can be checked without keys or a database. The types take an engine. */
export function checkRuleColumns(columns: readonly RuleColumn[], engine: Engine | undefined): void {
  checkNames(columns);
  if (engine) for (const column of columns) checkTypes(column, engine);
  for (const { name, cipher, assistedQuery, likeQuery } of columns) {
    const { decrypt } = checkAlgorithm('Cipher', cipher.algorithm);
    if (assistedQuery) checkAlgorithm('Assisted', assistedQuery.algorithm);
    if (likeQuery) checkAlgorithm('Like', likeQuery.algorithm);
    if (likeQuery && !decrypt) {
      const remedy = 'Leave out the like-query column, or use AES_256_GCM.';
      throw new RalError(
        'InvalidRule',
        `LIKE on ${name} has to decrypt, and ${cipher.algorithm.type} is one-way. ${remedy}`,
      );
    }
  }
}
