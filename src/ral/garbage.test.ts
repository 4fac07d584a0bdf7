// Scripts, manifests and imported YAML that are nearly right reach far deeper than random bytes do.
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { garbled } from '../../test/support/garble.ts';
import { RalError } from '../api/errors.ts';
import { validateResource } from '../api/validate.ts';
import { formatYaml } from '../store/format-yaml.ts';
import { parseManifests } from '../store/manifests.ts';
import { parseScript } from './parse.ts';
import { reverseResources } from './reverse/index.ts';
import { translateScript } from './translate.ts';

const RUNS = { seed: 1, numRuns: 600 };
const read = (path) => readFileSync(path, 'utf8');
const translate = (text, start = {}) => translateScript(parseScript(text, 'x.ral').statements, start).manifests;
const byKey = (resources) => Object.fromEntries(resources.map((each) => [`${each.kind}/${each.metadata.name}`, each]));

const SCRIPTS = readdirSync('examples').map((name) => read(`examples/${name}`).replace(/^--.*\n/gm, ''));
const EXAMPLES = read('test/fixtures/ral/manual-examples.txt').trim().split('\n\n');
const CONFIGURATION = read('test/fixtures/ral/configuration.yaml');

/** Undefined after an error, which must be one of ours and in plain words. */
function attempt(work) {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof RalError)) throw error;
    expect(error.message).not.toMatch(/undefined|\[object |NaN|Cannot read prop|is not a function/);
  }
}

/** Whatever is accepted is valid, survives as YAML, and comes back from RAL the same unless a warning says why not. */
function expectStable(manifests) {
  expect(manifests.map(validateResource)).toEqual(manifests);
  expect(parseManifests(manifests.map(formatYaml).join('---\n'), 'x.yaml')).toEqual(manifests);
  const resources = manifests.filter(({ kind }) => kind !== 'Secret');
  const { script, warnings } = reverseResources(resources);
  expect(warnings).toEqual([]);
  expect(byKey(translate(script))).toEqual(byKey(resources));
}

function check(inputs, load, verify) {
  let accepted = 0;
  const property = fc.property(inputs, (text) => {
    const loaded = attempt(() => load(text));
    if (!loaded) return;
    accepted++;
    verify(loaded);
  });
  fc.assert(property, RUNS);
  expect(accepted).toBeGreaterThan(RUNS.numRuns / 50);
}

test('a garbled script is refused, or translate, reverse, translate is stable', () => {
  check(garbled(SCRIPTS), translate, expectStable);
});

test("so is a garbled example of the manual's", () => {
  check(garbled(EXAMPLES), (text) => translate(text, { database: 'shop' }), expectStable);
});

test('so is a garbled configuration to import', () => {
  const load = (text) => translate("IMPORT DATABASE CONFIGURATION FROM FILE 'a'", { imports: new Map([['a', text]]) });
  check(garbled([CONFIGURATION]), load, expectStable);
});

test('garbled manifests are refused, or reverse into a script that translates', () => {
  const documents = SCRIPTS.map((script) => translate(script).map(formatYaml).join('---\n'));
  const load = (text) => parseManifests(text, 'x.yaml');
  check(garbled(documents), load, (resources) => translate(reverseResources(resources).script));
});
