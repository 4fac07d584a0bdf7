import { createCipheriv, createHash } from 'node:crypto';
import { expect } from 'vitest';
import { EXACT_COLLATION } from '../support/mariadb.ts';
import { reaches } from '../support/operator.ts';
import { eventually } from './installation.ts';
import { crawl, findJob, jobsListed, progressRows, ROWS } from './jobs.ts';
import { numbered, ON_CONNECTION } from './tables.ts';

const KEY = '123456abc';

export const aes = (key) => `TYPE(NAME='AES', PROPERTIES('aes-key-value'='${key}'))`;

/** As ShardingSphere stores it. */
export function ciphertext(text, key) {
  const cipher = createCipheriv('aes-128-ecb', createHash('sha1').update(key).digest().subarray(0, 16), null);
  return Buffer.concat([cipher.update(text), cipher.final()]).toString('base64');
}

const filled = (column) => async (site) => Number(await site.units.ds_0.value(`SELECT count(${column}) FROM t_user`));
const stored = ({ units }) => units.ds_0.query('SELECT pwd, pwd_cipher FROM t_user WHERE id = 1');
const lookUp = async ({ records }) => (await records("PREVIEW SELECT id FROM t_user WHERE pwd = '1'"))[0].actual_sql;
const storedOrder = ({ units }) => units.ds_0.query('SELECT user_cipher, order_cipher FROM t_encrypt ORDER BY id');

// The manual gives COMMIT ENCRYPTING as the example of both commits.
const commitRow = (word, check) => [
  'COMMIT ENCRYPTING 1234;',
  async (run, site) => {
    await run({ 1234: site.id, ENCRYPTING: word });
    await eventually(() => jobsListed(site, word)).toEqual([]);
    await expect(site.records(`ROLLBACK ${word} ${site.id}`)).rejects.toThrow('is committed');
    await check(site);
    expect(await site.records("SELECT * FROM t_user WHERE pwd = '1'")).toEqual([{ id: '1', pwd: '1' }]);
  },
];

export const encryption = {
  title: 'encryption',
  database: 'encrypted',
  unitNames: ['ds_0'],
  async prepare({ records, pick }) {
    const text = pick('varchar(20)', `varchar(20) COLLATE ${EXACT_COLLATION}`);
    await records(`CREATE TABLE t_user (id int PRIMARY KEY, pwd ${text})`);
    await records(`INSERT INTO t_user VALUES ${numbered(ROWS)}`);
    await records(`${crawl('ENCRYPTING')};
      CREATE ENCRYPT RULE t_user (COLUMNS((NAME=pwd, CIPHER=pwd_cipher, ENCRYPT_ALGORITHM(${aes(KEY)})))),
      t_encrypt (COLUMNS(
        (NAME=user_id, PLAIN=user_plain, CIPHER=user_cipher, ENCRYPT_ALGORITHM(${aes(KEY)})),
        (NAME=order_id, PLAIN=order_plain, CIPHER=order_cipher, ENCRYPT_ALGORITHM(${aes(KEY)}))))`);
    await records(`CREATE TABLE t_encrypt (id int PRIMARY KEY, user_id ${text}, order_id ${text})`);
    await records("INSERT INTO t_encrypt VALUES (1, 'ann', 'first')");
  },
  rows: [
    [
      'ENCRYPT TABLE',
      async (run, site) => {
        expect(await stored(site)).toEqual([['1', null]]);
        await run();
        await findJob(site, 'ENCRYPTING');
      },
    ],
    ...progressRows('ENCRYPTING', { table: 't_user', idPrefix: 'j\\d{4}', done: filled('pwd_cipher') }),
    commitRow('ENCRYPTING', async (site) => {
      expect(await stored(site)).toEqual([['1', ciphertext('1', KEY)]]);
      expect(await lookUp(site)).toContain('pwd_cipher');
    }),
    [
      'SELECT ‘Lm04',
      async (run) =>
        expect((await run()).map(Object.values)).toEqual([
          [ciphertext('1', KEY), '1'],
          ['XXX', null],
        ]),
      ON_CONNECTION,
    ],
    [
      'DECRYPT TABLE',
      async (run, site) => {
        await site.records(`CONVERT TABLE t_user DROP PLAIN; ${crawl('DECRYPTING')}`);
        await reaches(site.store, 'EncryptionJob', 'encrypted.t-user.drop-plain', /^Ready Committed/);
        expect(await filled('pwd')(site)).toBe(0);
        await run();
        await findJob(site, 'DECRYPTING');
      },
    ],
    ...progressRows('DECRYPTING', { table: 't_user', idPrefix: 'j\\d{4}', done: filled('pwd') }),
    commitRow('DECRYPTING', async (site) => {
      expect((await stored(site))[0][0]).toBe('1');
      expect(await lookUp(site)).not.toContain('pwd_cipher');
    }),
    [
      'REENCRYPT TABLE WITH RULE',
      async (run, site) => {
        await run();
        await reaches(site.store, 'EncryptionJob', 'encrypted.t-encrypt.reencrypt', /^Ready Prepared/);
        await site.records("INSERT INTO t_encrypt VALUES (2, 'bob', 'second')");
        expect((await storedOrder(site))[1]).toEqual([ciphertext('bob', KEY), ciphertext('second', KEY)]);
        expect(await site.units.ds_0.column('SELECT user_assisted FROM t_encrypt ORDER BY id')).toEqual([
          null,
          ciphertext('bob', '523234abc'),
        ]);
      },
    ],
    [
      'START REENCRYPTING',
      async (run, site) => {
        await findJob(site, 'REENCRYPTING');
        await run({ j54014fb26631db0f7149741422d86cc5dfe6: site.id });
        await reaches(site.store, 'EncryptionJob', 'encrypted.t-encrypt.reencrypt', /^Ready Applied/);
        expect(await site.column("SELECT order_id FROM t_encrypt WHERE user_id LIKE 'an%'")).toEqual(['first']);
        await site.records(`COMMIT REENCRYPTING ${site.id}`);
        expect((await storedOrder(site))[0]).toEqual([
          ciphertext('ann', '665544aaa'),
          ciphertext('first', '445533ccc'),
        ]);
      },
    ],
  ],
};
