import { ENGINE_CONFIG_NAME, type EngineConfig } from '../../api/engine-config.ts';
import { checkTransactionRule } from '../../api/global-rules.ts';
import { readVariable, standardSpelling, VARIABLES, variableName } from '../../api/variables.ts';
import type { CacheClause, StatementOf } from '../statement.ts';
import { plainAlgorithm } from './algorithm.ts';
import type { Draft } from './draft.ts';

type Spec = EngineConfig['spec'];

/** Replaces the parts of the EngineConfig that `edit` returns. */
export function editEngineConfig(draft: Draft, edit: (spec: Spec) => Spec): void {
  const [config] = draft.catalog.list('EngineConfig', ({ metadata }) => metadata.name === ENGINE_CONFIG_NAME);
  if (config) {
    draft.put({ ...config, spec: { ...config.spec, ...edit(config.spec) } });
    return;
  }
  draft.create('EngineConfig', ENGINE_CONFIG_NAME, edit({}));
  if (draft.offline) {
    const cause = 'This manifest replaces the whole EngineConfig, with its users, rules and variables.';
    draft.warn(`${cause} If there is one already, pass it with --with.`);
  }
}

export function alterTransactionRule(
  draft: Draft,
  { defaultType, provider }: StatementOf<'AlterTransactionRule'>,
): void {
  // Narayana's properties may hold the password of its store, which has no use here and no place in a spec.
  const entries = Object.entries(provider?.properties ?? {});
  const properties = Object.fromEntries(entries.filter(([name]) => !/password|secret/i.test(name)));
  const transaction = { defaultType, ...(provider && { provider: plainAlgorithm({ ...provider, properties }) }) };
  checkTransactionRule(transaction);
  if (provider && defaultType === 'LOCAL')
    draft.warn(`LOCAL transactions use no provider, so ${provider.type} does nothing.`);
  else if (entries.length > 0)
    draft.warn('The coordinator is built in, so these properties do nothing. A password among them is not kept.');
  editEngineConfig(draft, () => ({ transaction }));
}

function resized(sizes: object | undefined, { concurrencyLevel: _, ...wanted }: CacheClause): object {
  return { ...sizes, ...wanted };
}

/** What the statement leaves out keeps its value. */
export function alterSqlParserRule(draft: Draft, statement: StatementOf<'AlterSqlParserRule'>): void {
  const { parseComments, parseTreeCache, statementCache } = statement;
  editEngineConfig(draft, ({ sqlParser }) => ({
    sqlParser: {
      ...sqlParser,
      ...(parseComments !== undefined && { parseComments }),
      ...(parseTreeCache && { parseTreeCache: resized(sqlParser?.parseTreeCache, parseTreeCache) }),
      ...(statementCache && { statementCache: resized(sqlParser?.statementCache, statementCache) }),
    },
  }));
}

export function setVariable(draft: Draft, statement: StatementOf<'SetVariable'>): void {
  const name = variableName(statement.name);
  const value = String(readVariable(name, statement.value));
  if (VARIABLES[name].scope === 'inert') {
    draft.warn(`The variable ${name} tunes ShardingSphere's Java proxy. It is stored, and does nothing here.`);
  }
  editEngineConfig(draft, ({ variables = {} }) => {
    const others = Object.entries(variables).filter(([written]) => standardSpelling(written) !== name);
    return { variables: { ...Object.fromEntries(others), [name]: value } };
  });
}
