import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { RELEASES } from './installation.ts';
import { releases } from './restore.ts';
import { broken, presentSurface } from './surface.ts';

test('every field, command, flag, chart value, metric and column of each release is still there', async () => {
  const present = await presentSurface();
  for (const release of releases) {
    const released = load(readFileSync(join(RELEASES, release, 'surface.yaml'), 'utf8'));
    expect(broken(released, present), release).toEqual([]);
  }
});

test('a loss or a change of type is found, and an addition is none', () => {
  const released = { goal: ['string', '=Synced'], force: ['boolean'] };
  expect(broken(released, { goal: ['string', '=Synced', '=Applied'], force: ['boolean'], more: [] })).toEqual([]);
  expect(broken(released, { goal: ['integer'] })).toEqual([
    'goal has lost: string',
    'goal has lost: =Synced',
    'force is gone',
  ]);
});
