// What programs and manifests can name, each with the traits that they may rely on.
import { readFileSync } from 'node:fs';
import postgres from 'postgres';
import { customResourceDefinition } from '../../src/api/crd.ts';
import { ERROR_CODES } from '../../src/api/errors.ts';
import { KINDS } from '../../src/api/kinds.ts';
import { VARIABLES } from '../../src/api/variables.ts';
import { ADMIN, startStandalone } from '../node/proxies.ts';
import { runRal } from '../support/cli.ts';

export type Surface = Record<string, string[]>;

const JOB_WORDS = ['MIGRATION', 'RESHARDING', 'ENCRYPTING', 'DECRYPTING', 'REENCRYPTING'];
const QUERIES = [
  ...[
    ...['STORAGE UNITS', 'MIGRATION SOURCE STORAGE UNITS', 'RULES USED STORAGE UNIT ds_0', 'TABLE METADATA t'],
    ...['SHARDING TABLE RULES', 'SHARDING TABLE NODES', 'SHARDING TABLE REFERENCE RULES', 'BROADCAST TABLE RULES'],
    ...['READWRITE_SPLITTING RULES', 'STATUS FROM READWRITE_SPLITTING RULES', 'ENCRYPT RULES', 'TRAFFIC RULES'],
    ...['SHARDING HINT STATUS', 'READWRITE_SPLITTING HINT STATUS', 'COMPUTE NODES', 'COMPUTE NODE INFO'],
    ...['COMPUTE NODE MODE', 'AUTHORITY RULE', 'TRANSACTION RULE', 'SQL_PARSER RULE', 'UNRESOLVED TRANSACTIONS'],
    ...['DIST VARIABLES', 'DIST VARIABLE WHERE NAME = sql_show'],
    ...JOB_WORDS.flatMap((word) => [`${word} RULE`, `${word} LIST`, `${word} STATUS j`]),
    ...JOB_WORDS.slice(0, 2).flatMap((word) => [`${word} CHECK ALGORITHMS`, `${word} CHECK STATUS j`]),
  ].map((topic) => `SHOW ${topic}`),
  'PREVIEW SELECT 1',
  'EXPORT DATABASE CONFIGURATION',
];

/** `required` is one trait, so that a new field is caught if old manifests would need it. */
function* fieldsOf(path, node, root) {
  const schema = node.$ref ? root.definitions[node.$ref.split('/').at(-1)] : node;
  const types = [schema, ...(schema.anyOf ?? []), ...(schema.oneOf ?? [])].flatMap(({ type }) => type ?? []);
  const traits = [...types, ...(schema.enum ?? []).map((value) => `=${value}`)];
  if (schema.properties) traits.push(`requires ${schema.required?.toSorted().join(' ') || 'nothing'}`);
  if (schema.default !== undefined) traits.push(`default ${JSON.stringify(schema.default)}`);
  yield [path, traits];
  for (const [name, field] of Object.entries(schema.properties ?? {})) yield* fieldsOf(`${path}.${name}`, field, root);
  const member = schema.items ?? schema.additionalProperties;
  if (typeof member === 'object') yield* fieldsOf(`${path}.*`, member, root);
}

function* resources() {
  for (const kind of Object.keys(KINDS)) {
    const { metadata, spec } = customResourceDefinition(kind);
    for (const { name, schema, additionalPrinterColumns: columns } of spec.versions) {
      const names = [metadata.name, ...spec.names.shortNames, ...spec.names.categories];
      yield [`kubectl get ${kind}`, [...names, ...columns.map((column) => `column ${column.name}`)]];
      yield* fieldsOf(`${name} ${kind}`, schema.openAPIV3Schema, {});
    }
  }
}

/** A file of values overrides the chart's own, so nothing is required of it. */
function chartValues() {
  const schema = JSON.parse(readFileSync('charts/ral-operator/values.schema.json', 'utf8'));
  const fields = [...fieldsOf('values', schema, schema)];
  return fields.map(([path, traits]) => [path, traits.filter((trait) => !trait.startsWith('requires'))]);
}

function* flagsIn(command, help) {
  for (const entry of help.split(/\n(?= {2}-)/).slice(1)) {
    const [, short, long, value, text] = /^ {2}(?:(-\w), )?(--[\w-]+)( [<[])?(.*)/s.exec(entry);
    const choices = /choices:((?:\s+"\w+",?)+)/.exec(text)?.[1].match(/\w+/g) ?? [];
    const traits = [value ? 'value' : 'switch', short, ...choices.map((choice) => `=${choice}`)];
    const [, initial] = /default:\s+"?([\w.]+)/.exec(text) ?? [];
    yield [`${command} ${long}`, [...traits, initial && `default ${initial}`].filter(Boolean)];
  }
}

async function commands() {
  const helpOf = async (...words) => (await runRal([...words, '--help'])).stdout;
  const help = await helpOf();
  const found = [...flagsIn('ral', help)];
  for (const [, name] of help.matchAll(/^ {2}(?!help\b)([a-z]+) /gm)) {
    found.push([`ral ${name}`, ['command']], ...flagsIn(`ral ${name}`, await helpOf(name)));
  }
  return found;
}

/** Columns count by their place, so a new one goes at the end. */
async function served() {
  const { proxy } = await startStandalone();
  const options = { host: '127.0.0.1', port: proxy.port, database: 'postgres', ...ADMIN, fetch_types: false, max: 1 };
  const sql = postgres(options);
  const found = [];
  for (const query of QUERIES) {
    const { columns } = await sql.unsafe(query, [], { simple: false }).describe();
    found.push([query, columns.map(({ name }, at) => `${at + 1} ${name}`)]);
  }
  await sql.end();
  const metrics = [...(await proxy.http('/metrics')).matchAll(/^# TYPE (ral_\w+) (\w+)$/gm)];
  return [...found, ...metrics.map(([, name, type]) => [`metric ${name}`, [type]]).sort()];
}

/** Call it inside a test. */
export async function presentSurface(): Promise<Surface> {
  return Object.fromEntries([
    ...(await commands()),
    ...(await served()),
    ...Object.entries(VARIABLES).map(([name, variable]) => [`variable ${name}`, [typeof variable.default]]),
    ['errors', [...new Set(Object.values(ERROR_CODES).map((code) => code.join(' ')))]],
    ...chartValues(),
    ...resources(),
  ]);
}

/** What a release had, and the present surface lacks. */
export function broken(released: Surface, present: Surface) {
  return Object.entries(released).flatMap(([name, traits]) => {
    if (!present[name]) return [`${name} is gone`];
    return traits.filter((trait) => !present[name].includes(trait)).map((trait) => `${name} has lost: ${trait}`);
  });
}
