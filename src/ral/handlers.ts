import { startStatementOf } from '../api/jobs.ts';
import type { Statement, StatementOf } from './statement.ts';

export type Handlers<Context, Result> = {
  [T in Statement['type']]?: (context: Context, statement: StatementOf<T>) => Result;
};

export function handlerFor<Context, Result>(
  handlers: Handlers<Context, Result>,
  statement: Statement,
): ((context: Context, statement: Statement) => Result) | undefined {
  if ('kind' in statement && !startStatementOf(statement.kind)) return undefined;
  return handlers[statement.type] as ((context: Context, statement: Statement) => Result) | undefined;
}
