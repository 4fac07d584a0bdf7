import { beforeAll, expect } from 'vitest';
import { useInstallation } from '../conformance/installation.ts';
import { describeManual } from '../conformance/manual.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { usePostgres } from '../support/postgres.ts';
import { kubectlWithPlugin } from './plugin.ts';

const installation = useInstallation(usePostgres({ max_prepared_transactions: '20' }), useControlPlane());
let kubectl: ReturnType<typeof kubectlWithPlugin>;

beforeAll(() => {
  kubectl = kubectlWithPlugin(installation.namespace.kubeconfig, installation.folder);
});

describeManual(installation, async (statement, database) => {
  const { code, stdout, stderr } = await kubectl('ral', `--database=${database}`, '-o', 'json', statement);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
});
