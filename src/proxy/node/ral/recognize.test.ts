import { expect, test } from 'vitest';
import { FORMS } from '../../../ral/grammar/index.ts';
import { readRal } from './recognize.ts';

const typesOf = (text) => readRal(text)?.statements.map(({ statement }) => statement.type);

test.each([
  '',
  ';',
  "SELECT 'SHOW DIST VARIABLES'",
  "/* a hint */ SELECT decrypt(a, b, 'aes')",
  '(SELECT 1)',
  'SHOW search_path',
  'SHOW ALL',
  'SHOW sharding',
  'SHOW migration.rule',
  'SHOW TIME ZONE',
  'show transaction isolation level',
  'SET x = 1',
  'SET dist TO variable',
  'SET sharding = hint',
  'SET sharding.hint = 1',
  'SET TRANSACTION READ ONLY',
  'COMMIT',
  'COMMIT AND CHAIN',
  "COMMIT PREPARED 'migration'",
  'COMMIT; MIGRATION',
  'ROLLBACK TO migration',
  'START TRANSACTION',
  'REFRESH MATERIALIZED VIEW v',
  'CREATE RULE sharding AS ON INSERT TO t DO NOTHING',
  'CREATE TABLE sharding (id int)',
  'CREATE USER u',
  'DROP RULE r ON t',
  'DROP TABLE traffic',
  'ALTER DATABASE shop SET work_mem = 64',
  'IMPORT FOREIGN SCHEMA s FROM SERVER f INTO t',
  'CHECKPOINT',
  'CHECK TABLE migration',
  'LOCK t',
  '-- SHOW DIST VARIABLES\nTABLE t',
  '/* /* */ SHOW DIST VARIABLES */ TABLE t',
  '/* SHOW DIST VARIABLES',
])('%j is SQL', (text) => {
  expect(readRal(text)).toBeUndefined();
});

test.each([
  ['create database shop', ['CreateDatabase']],
  ['\n/* a */ DROP -- b\n DATABASE IF EXISTS shop;', ['DropDatabase']],
  ['SHOW TRANSACTION RULE; CLEAR HINT', ['ShowGlobalRule', 'ClearHint']],
  ['# a\n; CLEAR HINT', ['ClearHint']],
  ['COMMIT MIGRATION 12', ['CommitJob']],
  ['PREVIEW SELECT 1; PREVIEW SELECT 2', ['Preview', 'Preview']],
])('%j is RAL', (text, types) => {
  expect(typesOf(text)).toEqual(types);
});

test('every form is taken for RAL', () => {
  for (const { head } of FORMS.filter(({ head }) => head[0] !== 'SELECT')) {
    expect(() => readRal(`${head.join(' ')} ; '`), head.join(' ')).toThrow('The RAL has a mistake');
  }
});

test('PREVIEW keeps SQL as it was written', () => {
  const sql = "/* SHARDINGSPHERE_HINT: A=b */ SELECT '\\', $$'$$, 1 # 2";
  expect(readRal(`preview ${sql};\n`).statements[0].statement).toEqual({ type: 'Preview', sql });
});

test('a mistake is named by its place, and never quoted', () => {
  expect(() => readRal('SHOW SHARDING TABEL RULES')).toThrow('line 1, column 15. Expected HINT or TABLE.');
  const text = "REGISTER STORAGE UNIT a (HOST='h', PORT=1, DB='d', USER='u', PASSWORD=hunter2)";
  expect(() => readRal(text)).toThrow(/^(?!.*hunter2).*column 71/);
});
