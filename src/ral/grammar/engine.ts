import type { Statement, TrafficDefinition } from '../statement.ts';
import { type Form, form } from '../syntax/forms.ts';
import { either, fields, list, optional, type Syntax } from '../syntax/notation.ts';
import { lowerCase } from '../syntax/tokens.ts';
import { ruleForms } from './rule-forms.ts';
import {
  algorithm,
  among,
  boolean,
  bracketedAlgorithm,
  comma,
  fromDatabase,
  id,
  integer,
  name,
  setting,
  text,
  word,
} from './terms.ts';

const labels = list(id);

// The DBPlusEngine manual spells it LABLES.
const traffic: Syntax<TrafficDefinition> = fields`${{ name }} (
  ${optional`${either(fields`LABELS`, fields`LABLES`)} ( ${{ labels }} ) ,`}
  TRAFFIC_ALGORITHM ${{ algorithm: bracketedAlgorithm }}
  ${optional`, LOAD_BALANCER ${{ loadBalancer: bracketedAlgorithm }}`} )`;

const cache = fields`( ${optional`INITIAL_CAPACITY = ${{ initialCapacity: integer }}`}
  ${optional`${comma} MAXIMUM_SIZE = ${{ maximumSize: integer }}`}
  ${optional`${comma} CONCURRENCY_LEVEL = ${{ concurrencyLevel: integer }}`} )`;
const parseComments = fields`SQL_COMMENT_PARSE_ENABLE = ${{ parseComments: boolean }}`;
const caches = fields`${optional`${comma} PARSE_TREE_CACHE ${{ parseTreeCache: cache }}`}
  ${optional`${comma} SQL_STATEMENT_CACHE ${{ statementCache: cache }}`}`;

// The brackets came with ShardingSphere 5.4.
const parserRule = either(fields`${parseComments} ${caches}`, fields`( ${optional`${parseComments}`} ${caches} )`);

const variable = word.map(lowerCase);
const like = optional`LIKE ${{ like: text }}`;

export const engineForms: Form<Statement>[] = [
  ...ruleForms('Traffic', 'TRAFFIC', traffic),
  form({ type: 'AlterTrafficRules' })`ALTER TRAFFIC RULE ${{ rules: list(traffic) }}`,

  form({ type: 'ShowGlobalRule', rule: 'Authority' })`SHOW AUTHORITY RULE`,
  form({ type: 'ShowGlobalRule', rule: 'Transaction' })`SHOW TRANSACTION RULE`,
  form({ type: 'ShowGlobalRule', rule: 'SqlParser' })`SHOW SQL_PARSER RULE`,
  form({ type: 'ShowUnresolvedTransactions' })`SHOW UNRESOLVED TRANSACTIONS ${fromDatabase}`,
  form({ type: 'AlterSqlParserRule' })`ALTER SQL_PARSER RULE ${parserRule}`,
  form({ type: 'AlterTransactionRule' })`ALTER TRANSACTION RULE (
    DEFAULT = ${{ defaultType: among('LOCAL', 'XA', 'BASE') }} ${optional`, ${{ provider: algorithm }}`} )`,

  form({ type: 'SetVariable' })`SET DIST VARIABLE ${{ name: variable }} = ${{ value: setting }}`,
  form({ type: 'ShowVariable' })`SHOW DIST VARIABLE WHERE NAME = ${{ name: variable }}`,
  form({ type: 'ShowVariables', temporary: false })`SHOW DIST VARIABLES ${like}`,
  form({ type: 'ShowVariables', temporary: true })`SHOW TEMP DIST VARIABLES ${like}`,

  form({ type: 'ShowComputeNodes' })`SHOW COMPUTE NODES`,
  form({ type: 'ShowComputeNode', topic: 'Info' })`SHOW COMPUTE NODE INFO`,
  form({ type: 'ShowComputeNode', topic: 'Mode' })`SHOW COMPUTE NODE MODE`,
  form({ type: 'SetComputeNodeEnabled', enabled: true })`ENABLE COMPUTE NODE ${{ instance: id }}`,
  form({ type: 'SetComputeNodeEnabled', enabled: false })`DISABLE COMPUTE NODE ${{ instance: id }}`,
  form({ type: 'LabelComputeNode', replace: false })`LABEL COMPUTE NODE ${{ instance: id }} WITH ${{ labels }}`,
  form({ type: 'LabelComputeNode', replace: true })`RELABEL COMPUTE NODE ${{ instance: id }} WITH ${{ labels }}`,
  form({ type: 'UnlabelComputeNode' })`UNLABEL COMPUTE NODE ${{ instance: id }} ${optional`WITH ${{ labels }}`}`,
];
