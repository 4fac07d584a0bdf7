// Names and values that would be syntax, were they ever pasted unquoted into SQL, YAML, a pattern or a path.
import { beforeAll, describe, expect, test } from 'vitest';
import { byFlavor, EXACT_COLLATION } from '../support/mariadb.ts';
import { aes, ciphertext } from './encryption.ts';
import { eventually } from './installation.ts';

const awkward = (word) => `${word} '"\`;--\\$$?%.,$&/*{`;
const [DATABASE, SOURCE, TABLE] = [...'库源表'].map(awkward);
// MySQL cannot store a trigger that names a column with both a backtick and a character beyond ASCII.
const column = (word) => byFlavor(awkward(word), awkward(word).replace('`', ''));
const [KEY, SECRET, CIPHER] = [...'键密文'].map(column);
// RAL refuses a line break in a name, so only the names that it never spells have one.
const [INDEX, OTHER] = [awkward('索\n'), column('另\n')];
// STORAGE_UNITS takes inline expressions, in which commas and braces have a meaning.
const UNITS = [...'甲乙'].map((word) => awkward(word).replace(/[,{]/g, ''));
const VALUES = [
  "it's",
  '"a"',
  '`b`',
  'c\nd\r\n',
  '\t\\N',
  '\\',
  '中文😀',
  "'); DROP TABLE t; --",
  '$1 ? $&',
  '“e”',
  '\\.',
];
const AES_KEY = '钥 "`\n$&';

const ralName = (name) => `\`${name.replaceAll('`', '``')}\``;
const ralText = (text) => `'${text.replaceAll("'", "''")}'`;

const unit = (name, { server, name: database }) => `${ralName(name)} (HOST='${server.host}', PORT=${server.port},
  DB=${ralText(database)}, USER='${server.user}', PASSWORD='${server.password}')`;

const sharded = (count) => `(STORAGE_UNITS(${UNITS.map(ralName)}), SHARDING_COLUMN=${ralName(KEY)},
  TYPE(NAME=HASH_MOD, PROPERTIES('sharding-count'=${count})))`;

const encrypted = (key) => `${ralName(TABLE)} (COLUMNS((NAME=${ralName(SECRET)}, CIPHER=${ralName(CIPHER)},
  ENCRYPT_ALGORITHM(${aes(key)}))))`;

export function describeAwkwardText(installation) {
  const { pick } = installation.servers;
  const name = pick((text) => `"${text.replaceAll('"', '""')}"`, ralName);
  const [table, key, secret] = [TABLE, KEY, SECRET].map(name);
  const literal = pick(ralText, (text) => ralText(text.replaceAll('\\', '\\\\')));
  const insert = (rows) =>
    `INSERT INTO ${table} (${key}, ${secret}) VALUES ${rows.map((row) => `(${row.map(literal)})`)}`;

  describe('awkward names and values stay text', () => {
    const expected = new Map();
    const real = {};
    let shop: Awaited<ReturnType<typeof installation.connect>>;

    function newRows(prefix) {
      const rows = VALUES.map((value) => [prefix + value, value]);
      for (const row of rows) expected.set(...row);
      return rows;
    }

    async function expectAllRows() {
      const rows = await shop.records(`SELECT * FROM ${table} ORDER BY ${key}`);
      expect(new Map(rows.map((row) => [row[KEY], row[SECRET]]))).toEqual(expected);
      expect(rows.map((row) => row[OTHER])).toEqual(Array(expected.size).fill(OTHER));
      for (const value of VALUES) {
        const where = `SELECT ${secret} FROM ${table} WHERE ${key} =`;
        expect(await shop.column(`${where} ? AND ${secret} = ?`, [`a${value}`, value])).toEqual([value]);
        expect(await shop.column(`${where} ${literal(`b${value}`)} AND ${secret} = ${literal(value)}`)).toEqual([
          value,
        ]);
      }
    }

    /** Starts a job, and gives its id once it has been through the table. */
    async function start(word, statement) {
      await shop.records(statement);
      const { id } = (await shop.records(`SHOW ${word} LIST`)).find(({ tables }) => tables === TABLE);
      const status = async () => (await shop.records(`SHOW ${word} STATUS ${id}`))[0];
      await eventually(status).toMatchObject({ status: expect.stringMatching(/INCREMENTAL|_SUCCESS|FAILURE/) });
      expect((await status()).error_message).toBe('');
      return id;
    }

    async function check(word, id) {
      for (const type of ['CRC32_MATCH', 'DATA_MATCH']) {
        await shop.records(`CHECK ${word} ${id} BY TYPE(NAME=${type})`);
        const status = async () => (await shop.records(`SHOW ${word} CHECK STATUS ${id}`))[0];
        await eventually(status).toMatchObject({ finished_percentage: '100' });
        expect(await status()).toMatchObject({ result: 'true', error_message: '' });
      }
    }

    beforeAll(async () => {
      for (const each of [SOURCE, ...UNITS]) real[each] = await installation.database(each);
      const text = pick('varchar(40)', `varchar(40) COLLATE ${EXACT_COLLATION}`);
      await real[SOURCE].query(`CREATE TABLE ${table} (${key} ${text} PRIMARY KEY, ${secret} ${text},
        ${name(OTHER)} ${text} DEFAULT ${literal(OTHER)});
        CREATE INDEX ${name(INDEX)} ON ${table} (${secret}); ${insert(newRows('a'))}`);
      await (await installation.connect()).records(`CREATE DATABASE ${ralName(DATABASE)}`);
      shop = await installation.connect(DATABASE);
      await shop.records(`REGISTER STORAGE UNIT ${UNITS.map((each) => unit(each, real[each]))};
        REGISTER MIGRATION SOURCE STORAGE UNIT ${unit(SOURCE, real[SOURCE])};
        CREATE SHARDING TABLE RULE ${ralName(TABLE)} ${sharded(2)}`);
    });

    test('through a migration', async () => {
      const id = await start('MIGRATION', `MIGRATE TABLE ${ralName(SOURCE)}.${ralName(TABLE)} INTO ${ralName(TABLE)}`);
      await real[SOURCE].query(insert(newRows('b')));
      await check('MIGRATION', id);
      await shop.records(`COMMIT MIGRATION ${id}`);
      await expectAllRows();
    });

    test.for(['XA', 'BASE', 'LOCAL'])('through a %s transaction', async (type) => {
      await shop.records(`SET DIST VARIABLE transaction_type = ${type}`);
      await shop.records(insert(newRows(type)));
      await expectAllRows();
    });

    test('through a resharding', async () => {
      const id = await start('RESHARDING', `RESHARD TABLE ${ralName(TABLE)} BY ${sharded(3)}`);
      await shop.records(insert(newRows('c')));
      await shop.records(`APPLY RESHARDING ${id}`);
      await shop.records(insert(newRows('d')));
      await check('RESHARDING', id);
      await shop.records(`COMMIT RESHARDING ${id}; DROP RESHARDING OLD TABLES ${id}`);
      expect((await real[UNITS[0]].tables()).sort()).toEqual([`${TABLE}_v2_0`, `${TABLE}_v2_2`]);
      await expectAllRows();
    });

    test('through encrypting and a change of key', async () => {
      await shop.records(`CREATE ENCRYPT RULE ${encrypted('first')}`);
      const id = await start('ENCRYPTING', `ENCRYPT TABLE ${ralName(TABLE)}`);
      await shop.records(insert(newRows('e')));
      await shop.records(`COMMIT ENCRYPTING ${id}`);
      const rotation = await start('REENCRYPTING', `REENCRYPT TABLE WITH RULE ${encrypted(AES_KEY)}`);
      await shop.records(insert(newRows('f')));
      await shop.records(`START REENCRYPTING ${rotation}; COMMIT REENCRYPTING ${rotation}`);
      const stored = await real[UNITS[0]].query(`SELECT ${key}, ${name(CIPHER)} FROM ${name(`${TABLE}_v2_0`)}`);
      expect(stored.length).toBeGreaterThan(0);
      expect(stored).toEqual(stored.map(([found]) => [found, ciphertext(expected.get(found), AES_KEY)]));
      await expectAllRows();
    });

    test('through EXPORT and IMPORT', async () => {
      const file = ralText(`${awkward('档').replace('/', '')}.yaml`);
      await shop.records(`EXPORT DATABASE CONFIGURATION TO FILE ${file}`);
      const admin = await installation.connect();
      await admin.records(`DROP DATABASE ${ralName(DATABASE)}`);
      await admin.records(`IMPORT DATABASE CONFIGURATION FROM FILE ${file}`);
      shop = await installation.connect(DATABASE);
      await expectAllRows();
    });
  });
}
