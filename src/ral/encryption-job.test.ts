import { expect, test } from 'vitest';
import { validateResource } from '../api/validate.ts';
import { SYNC_WAVE } from './argocd.ts';
import { parseScript } from './parse.ts';
import { reverseResources } from './reverse/index.ts';
import { translateScript } from './translate.ts';

const translate = (script) => translateScript(parseScript(script, '').statements, { database: 'shop' }).manifests;
const jobsOf = (script) => translate(script).filter(({ kind }) => kind === 'EncryptionJob');

const keyed = (key) =>
  `t (COLUMNS((NAME=c, CIPHER=c2, ENCRYPT_ALGORITHM(TYPE(NAME='AES', PROPERTIES('aes-key-value'=SECRET('keys', '${key}')))))))`;
const RULE = `CREATE ENCRYPT RULE ${keyed('one')};`;
const ENCRYPT = `${RULE} ENCRYPT TABLE t; COMMIT ENCRYPTING shop.t.encrypt;`;
const ROTATE = `REENCRYPT TABLE WITH RULE ${keyed('two')};`;

test('a script in Git can grow by one job after another, and edits none that has ended', () => {
  const [first] = jobsOf(ENCRYPT);
  const grown = jobsOf(`${ENCRYPT} CONVERT TABLE t DROP PLAIN; ${ROTATE} COMMIT REENCRYPTING shop.t.reencrypt;
                        REENCRYPT TABLE WITH RULE ${keyed('three')}`);
  expect(grown[0]).toEqual(first);
  expect(grown.map(({ metadata, spec }) => [metadata.name, spec.goal, metadata.annotations?.[SYNC_WAVE]])).toEqual([
    ['shop.t.encrypt', 'Committed', '2'],
    ['shop.t.drop-plain', 'Committed', '2'],
    ['shop.t.reencrypt', 'Committed', undefined],
    ['shop.t.reencrypt-2', 'Prepared', undefined],
  ]);
});

test('only the commit of a rotation edits the rule', () => {
  const ruleOf = (script) => translate(script).find(({ kind }) => kind === 'EncryptRule');
  expect(ruleOf(`${RULE} ${ROTATE} START REENCRYPTING shop.t.reencrypt`)).toEqual(ruleOf(RULE));
  expect(ruleOf(`${RULE} ${ROTATE} COMMIT REENCRYPTING shop.t.reencrypt`)).toEqual(
    ruleOf(`CREATE ENCRYPT RULE ${keyed('two')}`),
  );
});

test('a second job on a table is refused, and the same one is not made twice', () => {
  expect(() => translate('ENCRYPT TABLE t; DECRYPT TABLE t')).toThrow(/shop.t.encrypt is working on t/);
  expect(jobsOf('ENCRYPT TABLE t; ENCRYPT TABLE t')).toHaveLength(1);
});

test.each([
  `${ENCRYPT} CONVERT TABLE t DROP PLAIN`,
  `${RULE} DECRYPT TABLE t; STOP DECRYPTING shop.t.decrypt`,
  `${RULE} ${ROTATE}`,
  `${RULE} ${ROTATE} START REENCRYPTING shop.t.reencrypt`,
  `${RULE} ${ROTATE} ROLLBACK REENCRYPTING shop.t.reencrypt`,
])('manifests reverse to a script that gives them again (%#)', (script) => {
  const manifests = translate(script).map(validateResource);
  const reversed = reverseResources(manifests);
  expect(reversed.warnings).toEqual([]);
  expect(translate(reversed.script)).toEqual(expect.arrayContaining(manifests));
});

test.each([
  [{ action: 'Decrypt', removePlaintext: true }, /removePlaintext goes with/],
  [{ action: 'Encrypt', columns: jobsOf(ROTATE)[0].spec.columns }, /columns goes with/],
  [
    {
      action: 'Reencrypt',
      columns: [{ name: 'c', cipher: { column: 'd', algorithm: { type: 'MD5', properties: { salt: 's' } } } }],
    },
    /belongs in a Secret/,
  ],
])('a spec that makes no sense is refused (%#)', (fields, message) => {
  const [job] = jobsOf('ENCRYPT TABLE t');
  expect(() => validateResource({ ...job, spec: { ...job.spec, ...fields } })).toThrow(message);
});
