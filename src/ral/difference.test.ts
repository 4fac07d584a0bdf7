import { expect, test } from 'vitest';
import { resource } from '../../test/support/resources.ts';
import { specDifferences } from './difference.ts';

test('an empty section that is added is a difference', () => {
  const job = (spec) => resource('ReshardingJob', 'job', { database: 'shop', tables: [{ name: 't' }], ...spec });
  expect(specDifferences(job({}), job({ check: {} }))).toEqual([{ path: ['spec', 'check'], after: {} }]);
  expect(specDifferences(job({ check: {} }), job({ check: {} }))).toEqual([]);
});
