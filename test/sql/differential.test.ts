import { describe, expect, test } from 'vitest';
import { Generator } from './generator.ts';
import { useMysqlTwins } from './mysql/twins.ts';
import { useTwins } from './twins.ts';

const SEED = Number(process.env.RAL_TEST_SEED ?? 1);
const STATEMENTS = Number(process.env.RAL_TEST_STATEMENTS ?? 900);

describe.each([
  ['PostgreSQL', useTwins],
  ['MySQL', useMysqlTwins],
])('%s', (engine, use) => {
  const twins = use();

  test('generated statements get the answers of one database, or a refusal', { timeout: 600_000 }, async () => {
    const generator = new Generator(SEED, engine);
    const counts = { answered: 0, refused: 0, failed: 0 };
    for (let made = 0; made < STATEMENTS; made++) {
      const { ordered, ...query } = generator.statement();
      const { code, refused } = await twins.compare(query, ordered);
      counts[refused ? 'refused' : code ? 'failed' : 'answered']++;
    }
    for (const table of ['orders', 'items', 'reviews', 'regions']) await twins.same(`SELECT * FROM ${table}`);
    const copies = Object.values(twins.proxy.units).map((unit) => unit.query('SELECT * FROM regions ORDER BY id'));
    expect(await copies[0]).toEqual(await copies[1]);

    const share = ((100 * counts.refused) / STATEMENTS).toFixed(1);
    console.log(
      `${engine}, seed ${SEED}: ${counts.refused} of ${STATEMENTS} refused (${share}%), ${counts.failed} fail on both`,
    );
    expect(counts.answered).toBeGreaterThan(0.9 * STATEMENTS);
  });
});
