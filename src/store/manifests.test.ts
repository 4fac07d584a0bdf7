import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatYaml } from './format-yaml.ts';
import { parseManifests } from './manifests.ts';

const UNIT = `apiVersion: ral-operator.io/v1alpha1
kind: StorageUnit
metadata:
  name: shop.ds-0
spec:
  database: shop
  name: ds_0
  connection:
    host: "db.example"
    port: 5432
    database: 'shop_0'
    user: app
`;
const secret = (line) => `apiVersion: v1\nkind: Secret\nmetadata: {name: s}\nstringData:\n  ${line}\n`;
const parse = (text) => parseManifests(text, 'a.yaml');
const failure = (text) => {
  try {
    return parse(text);
  } catch (error) {
    return error.message;
  }
};

test('reads documents, Lists and JSON, and fills in no defaults', () => {
  const [unit] = parse(UNIT);
  expect(unit.spec).toEqual({
    database: 'shop',
    name: 'ds_0',
    connection: { host: 'db.example', port: 5432, database: 'shop_0', user: 'app' },
  });
  const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [unit, unit] });
  expect(parse(`# first\n---\n${UNIT}---\n---\n${list}`)).toEqual([unit, unit, unit]);
  expect(parse('# nothing\n')).toEqual([]);
});

test('accepts what kubectl prints, nulls and merge keys', () => {
  const printed = 'metadata:\n  creationTimestamp: 2026-01-02T03:04:05Z\n  labels:\n  <<: {generation: 2}';
  expect(parse(UNIT.replace('metadata:', printed))[0].metadata).toEqual({
    name: 'shop.ds-0',
    generation: 2,
    creationTimestamp: '2026-01-02T03:04:05Z',
  });
});

test('takes kinds, fields and choices in any letter case', () => {
  const text = UNIT.replace('kind: StorageUnit', 'KIND: storageunit').replace('spec:', 'Spec:\n  ROLE: storage');
  expect(parse(text)).toEqual(parse(UNIT.replace('spec:', 'spec:\n  role: Storage')));
});

test.each([
  ['user: app', 'user: app\n    usr: x', 'a.yaml:13: StorageUnit shop.ds-0: spec.connection.usr: is not a known field'],
  ['user: app', 'user: app\n    USER: x', 'a.yaml:13: StorageUnit shop.ds-0: spec.connection.USER: is not a known'],
  ['    user: app\n', '', 'a.yaml:9: StorageUnit shop.ds-0: spec.connection.user: is missing; add it. The user'],
  ['5432', '"5432"', 'a.yaml:10: StorageUnit shop.ds-0: spec.connection.port: must be a whole number'],
  ['5432', '70000', 'spec.connection.port: must be <= 65535'],
  ['  database: shop\n', '', 'a.yaml:5: StorageUnit shop.ds-0: spec: set database for the role Storage'],
  ['shop.ds-0', '../up', 'a.yaml:4: StorageUnit ../up: metadata.name: must be lower-case'],
  ['StorageUnit', 'Deployment', 'a.yaml:2: kind: must be one of LogicalDatabase'],
  ['v1alpha1', 'v2', 'a.yaml:1: StorageUnit shop.ds-0: apiVersion: must be ral-operator.io/v1alpha1'],
  ['user: app', 'user: app\n    user: b', 'a.yaml:13:5: not valid YAML: duplicated mapping key'],
  ['user: app', 'user: “app', 'a.yaml:12: a value begins with a typographic quote'],
])('explains %j written as %j', (right, wrong, message) => {
  expect(failure(UNIT.replace(right, wrong))).toContain(message);
});

test('counts lines through documents and Lists', () => {
  const list =
    'kind: List\nitems:\n- {apiVersion: v1, kind: Secret, metadata: {name: s}}\n- apiVersion: v1\n  kind: Pod\n';
  expect(failure(`${UNIT}---\n${list}`)).toMatch(/^a.yaml:18: kind/);
});

test.each([
  'p: *hunter2',
  'p: !hunter2 x',
  'p: "hunter2',
  'p: [hunter2]',
  'p:hunter2',
  'p:hunter2 a: b',
  'p: hunter2: x',
])('keeps the password in %j out of the error', (line) => {
  expect(failure(secret(line))).toMatch(/^a.yaml:\d+/);
  expect(failure(secret(line))).not.toContain('hunter2');
});

test('names what pasting has left behind', () => {
  expect(failure(UNIT.replace('kind: ', 'kind:\u00a0'))).toMatch(/^a.yaml:2: .*no-break/);
  expect(failure(`\`\`\`yaml\n${UNIT}\`\`\`\n`)).toMatch(/^a.yaml:1: .*Markdown fence/);
});

test('names a template that was not rendered', () => {
  expect(failure(secret('p: {{ .Values.password }}'))).toMatch(
    /^a.yaml:5: a key begins with a brace. If it is a template/,
  );
});

test('reads typographic quotes around a value as quotes', () => {
  expect(parse(UNIT.replace(/"(.*)"/, '“$1”').replace(/'(.*)'/, '‘$1’'))).toEqual(parse(UNIT));
  const read = (line) => parse(secret(line))[0].stringData;
  expect(read('p: “a: b #c” # “note”\n  q: “d: e”')).toEqual({ p: 'a: b #c', q: 'd: e' });
  expect(read('{“p”: “a, ‘b’”, ‘q’: ‘it’s’}')).toEqual({ p: 'a, ‘b’', q: 'it’s' });
  expect(read('p: "“a”"\n  q: it’s “so”\n  r: |\n    “b”')).toEqual({ p: '“a”', q: 'it’s “so”', r: '“b”\n' });
});

test('reads back whatever it writes', () => {
  const text = fc.string({ unit: fc.constantFrom(...'“”‘’"\'a1: #\n\\*-\u0085\uFEFF') });
  const readsBack = fc.property(text, (password) => {
    const resource = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 's' }, stringData: { password } };
    expect(parse(formatYaml(resource))).toEqual([resource]);
  });
  fc.assert(readsBack, { seed: 1, numRuns: 1000 });
});

test('refuses input past the limits', () => {
  const levels = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`);
  expect(failure(`a0: &a0 x\n${levels.join('\n')}`)).toContain('aliases expand too far');
  expect(failure('a: &a [*a]')).toContain('without end');
  expect(failure('['.repeat(100_000))).toContain('deeper than the limit of 40');
  expect(failure(`[${'a,'.repeat(1_000_001)}]`)).toContain('limit of 1000000 keys and values');
  expect(failure(' '.repeat(17 * 1024 * 1024))).toContain('limit of 16 MiB');
});
