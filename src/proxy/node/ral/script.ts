import { messageOf, RalError } from '../../../api/errors.ts';
import type { ParsedStatement, Script } from '../../../ral/parse.ts';
import { showColumns } from '../../../ral/show/index.ts';
import { SqlError } from '../../errors.ts';
import type { AdminResult, AdminScript, Caller } from '../node.ts';
import { checkAccess, checkHintsEnabled } from './access.ts';
import type { Host, Run } from './host.ts';
import { amended, localStatement } from './local.ts';
import { runOnResources } from './resources.ts';

async function runStatement(run: Run, parsed: ParsedStatement): Promise<AdminResult> {
  if (run.caller.signal.aborted) throw new SqlError('57014', 'The script was cancelled.');
  checkHintsEnabled(parsed, run.host.configuration.view.settings);
  const local = localStatement(parsed.statement);
  const rows = await local?.run(run);
  const result = local
    ? rows && { columns: local.columns ?? [], rows }
    : amended(run, parsed.statement, await runOnResources(run, parsed));
  return result ? { tag: `SELECT ${result.rows.length}`, result } : { tag: parsed.title };
}

/** Each is in effect before the next begins, so an error has to say how far the script got. */
function placed(error: unknown, { title, position }: ParsedStatement, index: number): unknown {
  const earlier = index > 0 ? ' The statements before it have run.' : '';
  if (error instanceof Error) error.message = `${title}, line ${position.line}: ${messageOf(error)}${earlier}`;
  return error;
}

async function runScript(host: Host, { statements, warnings }: Script, caller: Caller): Promise<AdminResult[]> {
  if (!caller.use && statements.at(-1)?.statement.type === 'Use') {
    const cause = 'A connection keeps its database, so USE counts only for the statements sent with it';
    throw new RalError('Unsupported', `${cause}. Connect to the other database, as with \\c in psql.`);
  }
  for (const parsed of statements) checkAccess(parsed, caller);
  for (const { message } of warnings) caller.warn(message);
  // As in `ral exec`: with no database chosen, a script that creates exactly one goes on in it.
  const created = new Set(
    statements.flatMap(({ statement }) => (statement.type === 'CreateDatabase' ? statement.name : [])),
  );
  const run: Run = { host, caller, database: caller.database };
  const results: AdminResult[] = [];
  for (const [index, parsed] of statements.entries()) {
    try {
      results.push(await runStatement(run, parsed));
    } catch (error) {
      throw statements.length > 1 ? placed(error, parsed, index) : error;
    }
    if (parsed.statement.type === 'CreateDatabase' && created.size === 1) run.database ??= parsed.statement.name;
  }
  return results;
}

export function adminScript(host: Host, script: Script): AdminScript {
  const [first, ...more] = script.statements;
  const lone = more.length === 0 ? first?.statement : undefined;
  const local = lone && localStatement(lone);
  return {
    columns: local ? local.columns : lone && showColumns(lone),
    run: (caller) => runScript(host, script, caller),
  };
}
