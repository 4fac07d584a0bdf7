import { expect, test } from 'vitest';
import { validateResource } from '../api/validate.ts';
import { SYNC_WAVE } from './argocd.ts';
import { Catalog } from './catalog.ts';
import { parseScript } from './parse.ts';
import { reverseResources } from './reverse/index.ts';
import { planScript } from './script.ts';
import { translateScript } from './translate.ts';

const translate = (script) => translateScript(parseScript(script, '').statements, { database: 'shop' }).manifests;
const ofKind = (manifests, wanted) => manifests.filter(({ kind }) => kind === wanted);

const auto = (count, column = 'id') =>
  `(STORAGE_UNITS(ds_0), SHARDING_COLUMN=${column}, TYPE(NAME=MOD, PROPERTIES('sharding-count'='${count}')))`;
const listed = (table, column) => `(DATANODES('ds_0.${table}_\${0..2}'), TABLE_STRATEGY(TYPE=STANDARD,
  SHARDING_COLUMN=${column}, SHARDING_ALGORITHM(TYPE(NAME=INLINE,
  PROPERTIES('algorithm-expression'='${table}_\${${column} % 3}')))))`;

const RULE = `CREATE SHARDING TABLE RULE t ${auto(4)};`;
const BOUND = `${RULE} CREATE SHARDING TABLE RULE item ${auto(4, 't_id')}; CREATE SHARDING TABLE REFERENCE RULE r (t, item);`;
const RESHARD = `RESHARD TABLE t BY ${auto(6)};`;
const JOB = 'shop.t.reshard-1';

test.each([
  [auto(6), auto(6, 't_id')],
  [auto(6, 'region'), auto(6, 'region')],
  [listed('t', 'id'), listed('item', 't_id')],
])('a bound table makes the same change by its own column, and goes back too (%#)', (lead, member) => {
  const script = `${BOUND} RESHARD TABLE t BY ${lead};`;
  const direct = `CREATE SHARDING TABLE RULE t ${lead}, item ${member}; CREATE SHARDING TABLE REFERENCE RULE r (t, item)`;
  expect(ofKind(translate(script), 'ShardingRule')).toEqual(translate(direct));
  expect(ofKind(translate(`${script} ROLLBACK RESHARDING ${JOB}`), 'ShardingRule')).toEqual(translate(BOUND));
});

test('the check goes before the job, and the job before its rule, in order and in waves', () => {
  const manifests = translate(`${RULE} ${RESHARD} CHECK RESHARDING ${JOB}; APPLY RESHARDING ${JOB}`);
  expect(manifests.map(({ kind, metadata }) => [kind, metadata.annotations?.[SYNC_WAVE]])).toEqual([
    ['ConsistencyCheck', '-1'],
    ['ReshardingJob', undefined],
    ['ShardingRule', undefined],
  ]);
});

test('each resharding of a table is a job of its own, which starts where the last ends', () => {
  const jobs = ofKind(translate(`${RULE} AUTO ${RESHARD} AUTO RESHARD TABLE t BY ${auto(4)}`), 'ReshardingJob');
  expect(jobs.map(({ metadata }) => metadata.name)).toEqual([JOB, 'shop.t.reshard-2']);
  expect(jobs[1].spec.tables[0].from).toEqual(jobs[0].spec.tables[0].to);
  expect(ofKind(translate(`${RULE} ${RESHARD} ${RESHARD}`), 'ReshardingJob')).toHaveLength(1);
});

test.each([
  `${RULE} AUTO ${RESHARD} DROP RESHARDING OLD TABLES ${JOB}`,
  `${BOUND} ${RESHARD} STOP RESHARDING SOURCE WRITING ${JOB}; FORCE APPLY RESHARDING ${JOB}; STOP RESHARDING ${JOB}`,
  `${RULE} ${RESHARD} CHECK RESHARDING ${JOB} BY TYPE(NAME=DEFAULT); STOP RESHARDING CHECK ${JOB}`,
  `${RULE} ${RESHARD} ROLLBACK RESHARDING ${JOB}`,
  `ALTER RESHARDING RULE (READ(RATE_LIMITER(TYPE(NAME='QPS', PROPERTIES('qps'='5000')))))`,
])('manifests are valid, and reverse to a script that gives them again (%#)', (script) => {
  const manifests = translate(script);
  for (const manifest of manifests) validateResource(manifest);
  const reversed = reverseResources(manifests);
  expect(reversed.warnings).toEqual([]);
  expect(translate(reversed.script)).toEqual(manifests);
});

test.each([
  [`${RULE} ${RESHARD} RESHARD TABLE t BY ${auto(8)}`, 'is working on t already'],
  [`${BOUND} ${RESHARD} DROP SHARDING TABLE REFERENCE RULE r; DROP SHARDING TABLE RULE item`, 'in use by the job'],
  [`CREATE BROADCAST TABLE RULE t; ${RESHARD}`, 'broadcast table'],
  [`${BOUND} RESHARD TABLE t BY ${listed('orders', 'id')}`, 'do not tell what to call its tables'],
  [`${RULE} ${RESHARD} STOP RESHARDING ${JOB}; STOP RESHARDING SOURCE WRITING ${JOB}`, 'START RESHARDING first'],
  [`${RULE} ${RESHARD} STOP MIGRATION ${JOB}`, 'which the script does not make'],
])('refusal %#', (script, message) => {
  expect(() => translate(script)).toThrow(message);
});

test('a job that is stalled or stopped says that it will not drop its old tables', () => {
  const [job] = ofKind(translate(`${RULE} AUTO ${RESHARD}`), 'ReshardingJob');
  const stall = {
    type: 'Stalled',
    status: 'True',
    reason: 'TargetExists',
    message: 'It exists.',
    observedGeneration: 1,
  };
  const stalled = { ...job, metadata: { ...job.metadata, generation: 1 }, status: { conditions: [stall] } };
  const run = (stored, before = '') => {
    const { statements } = parseScript(`${before} DROP RESHARDING OLD TABLES ${JOB}`, '');
    return planScript(statements, { catalog: Catalog.of([stored]), database: 'shop' }).changes[0].resource.spec;
  };
  expect(() => run(stalled)).toThrow('is stalled, so it drops nothing. It exists.');
  expect(() => run(job, `STOP RESHARDING ${JOB};`)).toThrow('Run START RESHARDING first');
  expect(run(stalled, `FORCE COMMIT RESHARDING ${JOB};`).oldTables).toBe('Drop');
  expect(run(job).oldTables).toBe('Drop');
});
