import { isLive } from '../../api/compute-node.ts';
import { labelsOf } from '../../api/compute-node-label.ts';
import { ENGINE_CONFIG_NAME, type EngineConfig } from '../../api/engine-config.ts';
import {
  ALL_DATABASES,
  type AuthorityUser,
  type CacheSize,
  mayUse,
  providerName,
  sqlParserSettings,
} from '../../api/global-rules.ts';
import { inTrafficOrder } from '../../api/traffic-rule.ts';
import { variableName, variableValues } from '../../api/variables.ts';
import { type Scope, sortedBy } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { isLike } from './like.ts';
import { propertiesOf, type ResultSet, tabulate } from './result.ts';

type Spec = EngineConfig['spec'];

const engineSpec = ({ catalog }: Scope): Spec => catalog.named('EngineConfig', ENGINE_CONFIG_NAME)?.spec ?? {};

function grantsOf(user: AuthorityUser): string[] {
  const databases = mayUse(user, ALL_DATABASES) ? [ALL_DATABASES] : (user.databases ?? []);
  return databases.map((database) => `${user.name}@%=${database}`);
}

function authorityRule({ authority }: Spec): ResultSet {
  const users = authority?.users ?? [];
  const allPermitted = users.every((user) => mayUse(user, ALL_DATABASES));
  return tabulate([users], {
    users: () => users.map(({ name }) => `${name}@%`).join('; '),
    provider: () => (allPermitted ? 'ALL_PERMITTED' : 'DATABASE_PERMITTED'),
    props: () => (allPermitted ? '' : `user-database-mappings=${users.flatMap(grantsOf).join(', ')}`),
  });
}

function transactionRule(spec: Spec): ResultSet {
  return tabulate([spec.transaction], {
    default_type: (rule) => rule?.defaultType ?? 'LOCAL',
    provider_type: (rule) => rule?.provider && providerName(rule.provider.type),
    props: (rule) => propertiesOf(rule?.provider),
  });
}

function sqlParserRule(spec: Spec): ResultSet {
  const sizes = ({ initialCapacity, maximumSize }: CacheSize): string =>
    `initialCapacity: ${initialCapacity}, maximumSize: ${maximumSize}`;
  return tabulate([sqlParserSettings(spec.sqlParser)], {
    sql_comment_parse_enable: ({ parseComments }) => parseComments,
    parse_tree_cache: ({ parseTreeCache }) => sizes(parseTreeCache),
    sql_statement_cache: ({ statementCache }) => sizes(statementCache),
  });
}

const GLOBAL_RULES = { Authority: authorityRule, Transaction: transactionRule, SqlParser: sqlParserRule };

export function showGlobalRule(scope: Scope, { rule }: StatementOf<'ShowGlobalRule'>): ResultSet {
  return GLOBAL_RULES[rule](engineSpec(scope));
}

/** Those of a connection are shown as a new connection has them. */
function variableRows(scope: Scope, isShown: (name: string) => boolean): ResultSet {
  const { variables, transaction } = engineSpec(scope);
  const values = { ...variableValues(variables), ...(transaction && { transaction_type: transaction.defaultType }) };
  return tabulate(
    Object.entries(values).filter(([name]) => isShown(name)),
    { variable_name: ([name]) => name, variable_value: ([, value]) => value },
  );
}

export function showVariable(scope: Scope, statement: StatementOf<'ShowVariable'>): ResultSet {
  const wanted = variableName(statement.name);
  return variableRows(scope, (name) => name === wanted);
}

/** No variable here is temporary. */
export function showVariables(scope: Scope, { temporary, like = '%' }: StatementOf<'ShowVariables'>): ResultSet {
  return variableRows(scope, (name) => !temporary && isLike(name, like));
}

export function showTrafficRules({ catalog }: Scope, { name }: StatementOf<'ShowTrafficRules'>): ResultSet {
  const rules = inTrafficOrder(catalog.list('TrafficRule', ({ spec }) => spec.name === (name ?? spec.name)));
  return tabulate(
    rules.map(({ spec }) => spec),
    {
      name: (spec) => spec.name,
      labels: ({ labels }) => labels?.join(','),
      algorithm_type: ({ algorithm }) => algorithm.type,
      algorithm_props: ({ algorithm }) => propertiesOf(algorithm),
      load_balancer_type: ({ loadBalancer }) => loadBalancer?.type,
      load_balancer_props: ({ loadBalancer }) => propertiesOf(loadBalancer),
    },
  );
}

export function showComputeNodes({ catalog }: Scope): ResultSet {
  const labels = catalog.list('ComputeNodeLabel');
  return tabulate(
    sortedBy(catalog.list('ComputeNode', isLive), ({ spec }) => spec.instance),
    {
      instance_id: ({ spec }) => spec.instance,
      host: ({ status }) => status?.host,
      port: ({ status }) => status?.port ?? status?.mysqlPort,
      status: ({ spec }) => (spec.disabled ? 'CIRCUIT_BREAK' : 'OK'),
      mode_type: ({ status }) => status?.mode,
      worker_id: ({ status }) => status?.workerId,
      labels: (node) => labelsOf(node, labels).join(','),
      version: ({ status }) => status?.version,
    },
  );
}
