import { expect, test } from 'vitest';
import { commitObstacle, failedCheckOf } from './commit-gate.ts';

const job = (status = {}, spec = {}) => ({
  kind: 'MigrationJob',
  metadata: { name: 'job' },
  spec: { database: 'shop', source: { storageUnit: 'legacy', table: 't' }, target: { table: 't' }, ...spec },
  status,
});

const check = (name, second, result) => ({
  metadata: { name, creationTimestamp: `2026-01-01T00:00:0${second}Z` },
  spec: { job: 'job' },
  status: { result },
});

const FAILED = check('check-2', 2, 'Mismatch');
const failedCheck = failedCheckOf(job(), [FAILED]);

test.each([
  ['it is still there', [FAILED], 'CheckFailed'],
  ['no other is left', [], 'CheckFailed'],
  ['an earlier one matched', [check('check-1', 1, 'Match')], 'CheckFailed'],
  ['a later one is running', [check('check-3', 3, undefined)], 'WaitingForCheck'],
  ['a later one matches', [check('check-3', 3, 'Match')], undefined],
  ['it is made again within the second, and matches', [check('check-2', 2, 'Match')], undefined],
])('after a failed check, when %s', (_, checks, reason) => {
  expect(commitObstacle(job({ failedCheck }), checks)?.reason).toBe(reason);
  expect(failedCheckOf(job({ failedCheck }), checks)).toEqual(reason && failedCheck);
  expect(commitObstacle(job({ failedCheck }, { force: true }), checks)).toBeUndefined();
});
