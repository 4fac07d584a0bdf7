import type { EncryptRuleSpec } from '../../api/encrypt-rule.ts';
import type { Form } from '../../api/encrypted-table.ts';
import { checkRuleColumns } from '../../rules/ciphers/rule-columns.ts';
import type { Site } from './site.ts';

export type Rule = Pick<EncryptRuleSpec, 'columns' | 'queryWithCipherColumn'>;

/** One column of a rule, with its keys resolved. */
export interface Wanted {
  name: string;
  dataType: string | undefined;
  /** All with the use Write. Plain is among them only if the rule names it. */
  forms: Form[];
  answering: 'Plain' | 'Cipher';
  exactMatch: boolean | undefined;
}

export async function resolveRule(rule: Rule, { keyring, engine }: Site): Promise<Wanted[]> {
  checkRuleColumns(rule.columns, engine);
  const fold = (name: string): string => (engine === 'MySQL' ? name.toLowerCase() : name);
  const wanted = rule.columns.map((column): Wanted => {
    const { dataType, exactMatch } = column;
    const name = fold(column.name);
    const plain = column.plain && { ...column.plain, column: fold(column.plain.column) };
    const [cipher, assistedQuery, likeQuery] = [column.cipher, column.assistedQuery, column.likeQuery].map(
      (given) => given && { ...given, column: fold(given.column) },
    );
    const forms: Form[] = plain ? [{ column: plain.column, role: 'Plain', use: 'Write' }] : [];
    const roles = [
      ['Cipher', cipher],
      ['Assisted', assistedQuery],
      ['Like', likeQuery],
    ] as const;
    for (const [role, given] of roles) {
      if (given) forms.push({ ...given, role, use: 'Write', algorithm: keyring.resolve(given.algorithm) });
    }
    const answering = (column.queryWithCipherColumn ?? rule.queryWithCipherColumn ?? true) ? 'Cipher' : 'Plain';
    return { name, dataType: dataType ?? plain?.dataType, forms, answering, exactMatch };
  });
  for (const form of wanted.flatMap(({ forms }) => forms)) if (form.algorithm) await keyring.cipherOf(form);
  return wanted;
}
