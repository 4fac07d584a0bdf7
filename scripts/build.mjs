import { readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

// These load hundreds of small files each, which would take most of an offline command's time.
const bundled = new Set(['chevrotain', '@sinclair/typebox']);

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: ['src/cli/ral.ts', 'src/cli/proxy-thread-main.ts'],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !bundled.has(name)),
  logLevel: 'warning',
});
