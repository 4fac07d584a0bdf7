import type { Plan } from '../call.ts';
import type { Dialect } from '../dialect.ts';
import { CLOCK, MYSQL_CATALOG } from './catalog.ts';
import { MYSQL_WRITES } from './cells.ts';
import { checkQuery, keptToOneNode } from './checks.ts';
import { edit, takesAlias } from './edits.ts';
import { planIntrospection } from './introspection.ts';
import { MYSQL_READS } from './reads.ts';
import { type Mode, mysqlSyntax } from './syntax/lexer.ts';
import { parseStatement } from './syntax/statements.ts';
import { planUtility } from './utility.ts';
import { MYSQL_VALUES } from './values.ts';

const dialects = new Map<string, Dialect>();

function dialectOf(mode: Mode): Dialect {
  const syntax = mysqlSyntax(mode);
  return {
    ...syntax,
    functions: {
      needsPrimary: /^(\w+_lock|release_all_locks|(next|set)val)$/,
      pins: /^get_lock$/,
      clock: CLOCK,
      local: /^(@@.*|version|current_role)$/,
    },
    catalog: MYSQL_CATALOG,
    values: MYSQL_VALUES,
    reads: MYSQL_READS,
    writes: MYSQL_WRITES,
    // The session has cut a query into its statements, and taken those that it carries out.
    read: (text) => parseStatement(text, syntax, mode),
    takesAlias,
    edit,
    async planQuery(query, context, plan): Promise<Plan> {
      await checkQuery(query, context);
      return planIntrospection(query) ?? keptToOneNode(query, await plan());
    },
    planUtility,
  };
}

/** MySQL and MariaDB under an sql_mode. Modes that read statements alike share one dialect. */
export function mysqlDialect(sqlMode: string): Dialect {
  const mode = {
    ansiQuotes: sqlMode.includes('ANSI_QUOTES'),
    backslashEscapes: !sqlMode.includes('NO_BACKSLASH_ESCAPES'),
    pipesConcatenate: sqlMode.includes('PIPES_AS_CONCAT'),
  };
  const key = JSON.stringify(mode);
  const dialect = dialects.get(key) ?? dialectOf(mode);
  dialects.set(key, dialect);
  return dialect;
}
