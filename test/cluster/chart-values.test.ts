import { readFileSync } from 'node:fs';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { CHART, helm, REQUIRED, render } from './chart-helm.ts';

const CERTIFICATE = '-----BEGIN CERTIFICATE-----';
const withProxy = (proxy) => ({ ...REQUIRED, proxy: { ...REQUIRED.proxy, ...proxy } });

test('helm lint finds nothing, and the same values give the same manifests', async () => {
  const values = withProxy({ admin: { username: 'root', password: 'first-secret' } });
  expect(await helm(['lint', '--strict', CHART], values)).toContain('0 chart(s) failed');
  expect(await render(values)).toEqual(await render(values));
});

test.each([
  ['--set=image.repository=', 'Set image.repository'],
  ['--set=image.repository=ral-operator:1', '/image/repository'],
  ['--set=operator.replica=2', "'replica' not allowed"],
  ['--set=proxy.replicas=1025', '/proxy/replicas'],
  ['--set=proxy.resources.limits.memory=1GB', '/proxy/resources/limits/memory'],
  ['--set=logLevel=loud', '/logLevel'],
  ['--set=fullnameOverride=1st', 'Set fullnameOverride'],
  ['--set=proxy.admin.existingSecret=', 'there is no default'],
  ['--set=proxy.admin.existingSecret=,proxy.admin.username=root', 'there is no default'],
  ['--set=proxy.admin.password=x', 'but not both'],
  ['--set=proxy.tls.mode=require', 'TLS needs a certificate'],
  ['--set=proxy.tls.existingSecret=tls', 'its mode is disable'],
  [`--set=proxy.tls.mode=allow,proxy.tls.certificate=${CERTIFICATE},proxy.tls.key=tls.key`, 'no private key in PEM'],
  ['--set=proxy.autoscaling.enabled=true,proxy.autoscaling.minReplicas=9', 'above maxReplicas'],
  ['--set=proxy.autoscaling.enabled=true,proxy.resources=null', 'Set proxy.resources.requests.cpu'],
  ['--set=proxy.labelServices.reports.label=olap,operator.labelPods=false', 'would select no Pod'],
  ['--set=proxy.labelServices.headless.label=olap', 'is taken'],
  ['--set=networkPolicy.enabled=true,monitoring.serviceMonitor.enabled=true', 'keep Prometheus out'],
])('%s is refused', async (flag, message) => {
  await expect(helm(['template', 'ral', CHART, flag], REQUIRED)).rejects.toThrow(message);
});

test('what is switched off leaves no resource and no permission', async () => {
  const resources = await render({
    image: { repository: 'ral-operator', digest: `sha256:${'0'.repeat(64)}` },
    crds: { create: false },
    operator: { labelPods: false, podDisruptionBudget: { enabled: false } },
    worker: { enabled: false },
    proxy: { enabled: false },
  });
  const operator = ['Deployment', 'Role', 'RoleBinding', 'Service', 'ServiceAccount'].map(
    (kind) => `${kind}/ral-operator`,
  );
  expect(Object.keys(resources).sort()).toEqual([...operator, 'Role/ral-editor', 'Role/ral-viewer'].sort());
  expect(resources['Role/ral-operator'].rules).toEqual(load(readFileSync(`${CHART}/rules/operator.yaml`, 'utf8')));
  const [{ image, args }] = resources['Deployment/ral-operator'].spec.template.spec.containers;
  expect(image).toBe(`ral-operator@sha256:${'0'.repeat(64)}`);
  expect(args.join(' ')).not.toMatch(/label-pods|worker-template/);
});

test('a changed password replaces the proxies', async () => {
  const template = async (password) =>
    (await render(withProxy({ admin: { username: 'root', password } })))['StatefulSet/ral-proxy'].spec.template;
  expect(await template('one')).not.toEqual(await template('two'));
});

test('a NetworkPolicy with no peers admits only the other proxies', async () => {
  const resources = await render({ ...REQUIRED, networkPolicy: { enabled: true, clients: [] } });
  const { podSelector, ingress } = resources['NetworkPolicy/ral-proxy'].spec;
  expect(ingress).toEqual([
    { from: [{ podSelector }], ports: ['postgresql', 'mysql'].map((port) => ({ port, protocol: 'TCP' })) },
  ]);
  expect(resources['NetworkPolicy/ral-operator'].spec.ingress).toBeUndefined();
});

test('the monitoring resources hold the alerts and the dashboard, and scrape each Pod once', async () => {
  const on = { enabled: true, labels: { release: 'prometheus' } };
  const resources = await render({
    ...REQUIRED,
    monitoring: { serviceMonitor: on, prometheusRule: on, dashboard: on },
  });
  const file = (name) => load(readFileSync(`${CHART}/files/${name}`, 'utf8'));
  expect(resources['PrometheusRule/ral-monitoring'].spec).toEqual({ groups: file('alerts.yaml').groups });
  expect(JSON.parse(resources['ConfigMap/ral-monitoring'].data['ral-operator.json'])).toEqual(file('dashboard.json'));

  const { metadata, spec } = resources['ServiceMonitor/ral-monitoring'];
  expect(metadata.labels).toMatchObject(on.labels);
  const scraped = Object.values(resources).filter(
    (each) => each.kind === 'Service' && each.spec.ports.some(({ name }) => name === spec.endpoints[0].port),
  );
  expect(scraped.map((each) => each.metadata.name).sort()).toEqual([
    'ral-operator',
    'ral-proxy-headless',
    'ral-worker',
  ]);
  for (const service of scraped) expect(service.metadata.labels).toMatchObject(spec.selector.matchLabels);
});
