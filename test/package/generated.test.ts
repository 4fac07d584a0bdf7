// `npm run crds` runs this file with --update, to write the chart's CRDs, deploy/rbac.yaml and docs/performance.svg.
import { readdirSync, readFileSync } from 'node:fs';
import { dump, load } from 'js-yaml';
import { expect, test } from 'vitest';
import { chartOf } from '../../bench/chart.ts';
import manifest from '../../package.json' with { type: 'json' };
import { customResourceDefinition } from '../../src/api/crd.ts';
import { KINDS } from '../../src/api/kinds.ts';

const CHART = 'charts/ral-operator';
const DRIFT = 'Run `npm run crds`';
const definitions = Object.keys(KINDS).map(customResourceDefinition);
const fileOf = ({ spec }) => `${spec.names.plural}.yaml`;
const rules = (name) => readFileSync(`${CHART}/rules/${name}.yaml`, 'utf8');

function crdTemplate({ metadata, ...definition }) {
  const { apiVersion, kind, spec } = definition;
  const body = dump({ spec }, { lineWidth: -1, noRefs: true, quotingType: '"' }).replaceAll('{{', '{{ "{{" }}');
  return `{{- /* Generated from src/api by \`npm run crds\`. */ -}}
{{- if .Values.crds.create }}
apiVersion: ${apiVersion}
kind: ${kind}
metadata:
  name: ${metadata.name}
  {{- include "ral.crdMetadata" . | nindent 2 }}
${body}{{- end }}
`;
}

const account = (name, ...ruleFiles) => `---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: ${name}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: ${name}
rules:
${ruleFiles.map(rules).join('').trimEnd().replace(/^/gm, '  ')}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: ${name}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: ${name}
subjects:
  - kind: ServiceAccount
    name: ${name}
`;

test("the chart's CRDs are what the schemas give", async () => {
  for (const definition of definitions) {
    const path = `../../${CHART}/templates/crds/${fileOf(definition)}`;
    await expect(crdTemplate(definition), DRIFT).toMatchFileSnapshot(path);
  }
  expect(definitions.map(fileOf)).toEqual(expect.arrayContaining(readdirSync(`${CHART}/templates/crds`)));
});

test("deploy/rbac.yaml is what the chart's rules give", async () => {
  const parts = [
    `# Generated from ${CHART}/rules by \`npm run crds\`.\n`,
    account('ral-operator', 'operator', 'start-workers', 'label-pods'),
    account('ral-proxy', 'proxy'),
    account('ral-worker', 'worker'),
  ];
  await expect(parts.join(''), DRIFT).toMatchFileSnapshot('../../deploy/rbac.yaml');
});

test("docs/performance.svg draws the page's first table", async () => {
  const drawing = chartOf(readFileSync('docs/performance.md', 'utf8'));
  await expect(drawing, DRIFT).toMatchFileSnapshot('../../docs/performance.svg');
});

test('a viewer may read every kind, and an editor change all but the Topology', () => {
  const plurals = definitions.map(({ spec }) => spec.names.plural).sort();
  const allowed = (role, verb) =>
    load(rules(role))
      .filter(({ apiGroups, verbs }) => apiGroups.includes('ral-operator.io') && verbs.includes(verb))
      .flatMap(({ resources }) => resources)
      .sort();
  expect(allowed('viewer', 'list')).toEqual(plurals);
  expect(allowed('editor', 'update')).toEqual(plurals.filter((plural) => plural !== 'topologies'));
});

test('the chart has the version of the package', () => {
  const { version } = manifest;
  expect(load(readFileSync(`${CHART}/Chart.yaml`, 'utf8'))).toMatchObject({ version, appVersion: version });
});
