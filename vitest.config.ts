import { defineConfig } from 'vitest/config';

const limits = { testTimeout: 90_000, hookTimeout: 120_000, expect: { poll: { timeout: 60_000, interval: 50 } } };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...limits,
          name: 'local',
          include: ['src/**/*.test.ts', 'test/**/*.test.ts'],
          exclude: ['test/cluster/**'],
        },
      },
      {
        test: {
          ...limits,
          name: 'cluster',
          include: ['test/cluster/**/*.test.ts'],
          globalSetup: 'test/cluster/global-setup.ts',
        },
      },
      { test: { ...limits, name: 'record', include: ['test/formats/*.record.ts'] } },
      {
        test: {
          ...limits,
          name: 'bench',
          include: ['bench/*.bench.ts'],
          globalSetup: 'test/cluster/global-setup.ts',
          testTimeout: 1_800_000,
        },
      },
    ],
  },
});
