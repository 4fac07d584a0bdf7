import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { withTimeLimit } from './signals.ts';

test('a time limit outlasts a garbage collection', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const limited = withTimeLimit(new AbortController().signal, 500);
  // What is referred to weakly stays until the end of its turn.
  await setImmediate();
  collect();
  await expect.poll(() => limited.reason?.name).toBe('TimeoutError');
});

test('a time limit gives way to its signal', () => {
  const controller = new AbortController();
  const limited = withTimeLimit(controller.signal, 60_000);
  controller.abort('stopped');
  expect(limited.reason).toBe('stopped');
});
