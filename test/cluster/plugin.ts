import { chmodSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { inject } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { Running } from '../support/cli.ts';

/** Real kubectl, with the package's executables linked into the folder `bin` on its path, as npm links them. */
export function kubectlWithPlugin(kubeconfig, bin) {
  for (const [name, path] of Object.entries(manifest.bin)) {
    chmodSync(path, 0o755);
    symlinkSync(resolve(path), join(bin, name));
  }
  const env = { PATH: `${bin}:${dirname(process.execPath)}:/usr/bin:/bin`, KUBECONFIG: kubeconfig, KUBERC: 'off' };
  return (...args) => new Running(join(inject('controlPlaneBinaries'), 'kubectl'), args, { env }).result();
}
