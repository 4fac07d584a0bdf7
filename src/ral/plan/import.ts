import { RalError } from '../../api/errors.ts';
import { readConfiguration } from '../configuration/read.ts';
import { unitsOf } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { createDatabase } from './databases.ts';
import type { Draft } from './draft.ts';
import { createEncryptRules } from './encrypt-rule.ts';
import { createReadwriteRules } from './readwrite.ts';
import { createReferenceRules } from './reference.ts';
import { createBroadcastRules, createShardingRules } from './sharding.ts';
import { registerUnits } from './units.ts';

/** Runs the statements that the file stands for, so that it gets the same checks. */
export function importDatabase(draft: Draft, { file }: StatementOf<'ImportDatabase'>): void {
  const text = draft.imports?.get(file);
  if (text === undefined) throw new RalError('FileUnusable', `Cannot read ${file}: no files are within reach here.`);
  const { database, units, groups, tables, references, broadcast, encrypted, warnings } = readConfiguration(text, file);
  if (unitsOf(draft.catalog, database).length > 0) {
    const remedy = 'Import into an empty database: drop this one, or change databaseName.';
    throw new RalError('ImportRefused', `The database ${database} has storage units. ${remedy}`);
  }
  for (const warning of warnings) draft.warn(warning);
  createDatabase(draft, { type: 'CreateDatabase', name: database, ifNotExists: true });
  draft.database = database;
  const ifNotExists = false;
  registerUnits(draft, { type: 'RegisterUnits', ifNotExists, units });
  createReadwriteRules(draft, { type: 'CreateReadwriteRules', ifNotExists, rules: groups });
  createShardingRules(draft, { type: 'CreateShardingRules', ifNotExists, rules: tables });
  createReferenceRules(draft, { type: 'CreateReferenceRules', ifNotExists, rules: references });
  createBroadcastRules(draft, { type: 'CreateBroadcastRules', ifNotExists, rules: broadcast });
  createEncryptRules(draft, { type: 'CreateEncryptRules', ifNotExists, rules: encrypted });
}
