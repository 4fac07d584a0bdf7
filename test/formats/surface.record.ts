import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { dump } from 'js-yaml';
import { test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { RELEASES } from './installation.ts';
import { presentSurface } from './surface.ts';

const FILE = join(RELEASES, manifest.version, 'surface.yaml');

test.skipIf(existsSync(FILE))(`the surface of ${manifest.version}`, async () => {
  const surface = await presentSurface();
  mkdirSync(dirname(FILE), { recursive: true });
  writeFileSync(FILE, dump(surface, { flowLevel: 1, lineWidth: -1, noRefs: true }));
});
