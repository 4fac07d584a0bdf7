import { readdirSync } from 'node:fs';
import { chmod } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { runRal } from '../support/cli.ts';
import { scratchFolder } from '../support/operator.ts';

test('the demo migrates and reshards a live table, and leaves nothing behind', { timeout: 180_000 }, async () => {
  const folder = scratchFolder();
  await chmod(folder, 0o755);
  const { code, stdout, stderr } = await runRal(['demo'], { env: { TMPDIR: folder } });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(/MIGRATE TABLE.*kind: MigrationJob.*100% Match.*slots left: 0.*same rows as the source/s);
  expect(stdout).toMatch(/t_order_v2_5.*Requests failed: 0\nRows lost: 0\nLongest pause of a write: [\d,]+ ms/s);
  expect(readdirSync(folder)).toEqual([]);
});
