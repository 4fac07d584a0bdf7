// What a table's types, collations, keys and indexes mean to its encryption.
import { DataTypes, Op, Sequelize } from 'sequelize';
import { expect, onTestFinished, test } from 'vitest';
import { ADMIN } from '../node/proxies.ts';
import { aes, digest, gcm, HEX_KEYS, KEYS, standalonePeople } from './people.ts';

const rule = (table, clauses, more = '') => `${table} (COLUMNS((NAME=name, ${clauses}, ${aes(KEYS[0])}${more})))`;

export function schemaScenarios(engine) {
  async function open() {
    const people = await standalonePeople(engine, { rows: 0 });
    return { people, query: await people.operator.connect(), unit: people.shards[0].database };
  }

  test('ciphertext takes over from a loose collation only where the rule says so', async () => {
    const { people, query, unit } = await open();
    const columns = `(id int PRIMARY KEY, name varchar(9) COLLATE ${engine.anyCase})`;
    await unit.query(`${engine.collations}; CREATE TABLE vacant ${columns}; CREATE TABLE guest ${columns};
                      INSERT INTO guest VALUES (1, 'Ann')`);
    const refusal = /EXACT_MATCH=true/;
    const found = () => query(`SELECT id FROM guest WHERE name = 'ann'`);
    await expect(query(`CREATE ENCRYPT RULE ${rule('vacant', 'CIPHER=c')}`)).rejects.toThrow(refusal);

    await query(`CREATE ENCRYPT RULE ${rule('guest', 'CIPHER=c')}`);
    await people.exec('ENCRYPT TABLE guest');
    await people.jobIs('shop.guest.encrypt', /^Stalled CollationWouldChange: .*EXACT_MATCH=true/);
    await query(`ALTER ENCRYPT RULE ${rule('guest', 'CIPHER=c', ', QUERY_WITH_CIPHER_COLUMN=false')}`);
    await query('COMMIT ENCRYPTING shop.guest.encrypt');
    await expect(query(`ALTER ENCRYPT RULE ${rule('guest', 'CIPHER=c')}`)).rejects.toThrow(refusal);
    expect(await found()).toEqual([['1']]);
    await query(`ALTER ENCRYPT RULE ${rule('guest', 'CIPHER=c', ', EXACT_MATCH=true')}`);
    expect(await found()).toEqual([]);

    await query(`INSERT INTO guest VALUES (2, 'ANN')`);
    await query('CREATE UNIQUE INDEX one_each ON guest (name)');
    const back = query(`ALTER ENCRYPT RULE ${rule('guest', 'CIPHER=c', ', QUERY_WITH_CIPHER_COLUMN=false')}`);
    await expect(back).rejects.toThrow(/An index on name (?!.*\bann\b)/i);

    await query(`CREATE ENCRYPT RULE ${rule('later', 'CIPHER=c')}`);
    await expect(query(`CREATE TABLE later ${columns}`)).rejects.toThrow(/compared exactly/);
  });

  test("a rule's types hold in CREATE TABLE and can be widened, and a unique key outlasts the rule", async () => {
    const { people, query } = await open();
    const typed = (type) => rule('card', `DATA_TYPE='${type}', CIPHER=c, CIPHER_DATA_TYPE='varchar(77)'`);
    await query(`CREATE ENCRYPT RULE ${typed('varchar(3)')}, ${rule('tag', 'PLAIN=p, CIPHER=c')}`);
    await query('CREATE TABLE card (id int PRIMARY KEY, name varchar(3))');
    const length = `SELECT character_maximum_length FROM information_schema.columns
                    WHERE table_schema = ${engine.schema} AND table_name = 'card' AND column_name = 'c'`;
    expect(await people.onShards(() => length)).toEqual([['77']]);
    await query(`INSERT INTO card VALUES (1, 'Ann')`);
    await expect(query(`INSERT INTO card VALUES (2, 'Annabel')`)).rejects.toThrow(/too long/);
    await expect(query(`ALTER ENCRYPT RULE ${typed('int')}`)).rejects.toThrow(/stored as varchar\(3\)/);
    await query(`ALTER ENCRYPT RULE ${typed('varchar(9)')}`);
    await query(`INSERT INTO card VALUES (2, 'Annabel')`);
    expect(await query('SELECT name FROM card ORDER BY id')).toEqual([['Ann'], ['Annabel']]);

    await query('CREATE TABLE tag (id int PRIMARY KEY, name varchar(9) UNIQUE)');
    await query(`INSERT INTO tag VALUES (1, 'red')`);
    await query('DROP ENCRYPT RULE tag');
    await expect.poll(() => query(`SELECT upper(name) FROM tag`).catch(() => [])).toEqual([['RED']]);
    await expect(query(`INSERT INTO tag VALUES (2, 'red')`)).rejects.toThrow(/duplicate/i);
  });

  test('a rule is refused where the database sets the column, or its values would be overlooked', async () => {
    const { query, unit } = await open();
    await unit.query(`CREATE TABLE parent (name int PRIMARY KEY); INSERT INTO parent VALUES (7);
      CREATE TABLE child (id int PRIMARY KEY, name int, p int,
                          CONSTRAINT follows FOREIGN KEY (name) REFERENCES parent (name) ON UPDATE CASCADE);
      INSERT INTO child VALUES (1, 7, NULL)`);
    const create = (clauses) => query(`CREATE ENCRYPT RULE ${rule('child', clauses)}`);
    await expect(create('CIPHER=c')).rejects.toThrow(/foreign key follows changes the column name/);
    await expect(create('PLAIN=p, CIPHER=c')).rejects.toThrow(/name holds values/);
    await unit.query(`CREATE TABLE tidy (id int PRIMARY KEY, name varchar(9)); ${engine.lowers('tidy', 'name')}`);
    await expect(query(`CREATE ENCRYPT RULE ${rule('tidy', 'CIPHER=c')}`)).rejects.toThrow(/trigger lowers changes/);
    expect(await query('SELECT name FROM child')).toEqual([['7']]);
  });

  test('Sequelize makes, writes and reads an encrypted table', async () => {
    const { people, query } = await open();
    await query(`CREATE ENCRYPT RULE members (COLUMNS((NAME=email, DATA_TYPE='varchar(255)', CIPHER=c,
      ASSISTED_QUERY_COLUMN=a, LIKE_QUERY_COLUMN=l, ${gcm(HEX_KEYS[0])}, ${digest(HEX_KEYS[1])},
      LIKE_QUERY_ALGORITHM(TYPE(NAME='CHAR_DIGEST_LIKE')))))`);
    const options = { host: '127.0.0.1', port: people.operator.port, dialect: engine.dialect, logging: false };
    const sequelize = new Sequelize('shop', ADMIN.user, ADMIN.password, options);
    onTestFinished(() => sequelize.close());
    const fields = { email: { type: DataTypes.STRING, unique: true }, score: DataTypes.INTEGER };
    const Member = sequelize.define('member', fields, { timestamps: false });
    await sequelize.sync();
    await Member.bulkCreate([{ email: "o'hara@x" }, { email: 'bo@x' }]);
    await Member.upsert({ email: 'bo@x', score: 9 });
    if (engine.dialect === 'postgres')
      await expect(Member.findOrCreate({ where: { email: 'bob@x' } })).rejects.toThrow(/findCreateFind.*encrypted/);
    await Member.findCreateFind({ where: { email: 'bob@x' } });
    await expect(Member.create({ email: 'bo@x' })).rejects.toMatchObject({ fields: { email: '…' } });
    const found = await Member.findAll({ where: { email: { [Op.like]: 'bo%' } }, order: ['id'], raw: true });
    expect(found).toMatchObject([{ email: 'bo@x', score: 9 }, { email: 'bob@x' }]);
    expect(await Member.destroy({ where: { email: ["o'hara@x", 'nobody'] } })).toBe(1);
  });
}
