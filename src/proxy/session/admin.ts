import { mayCarryPlaintext, withoutLiterals } from '../encryption/conceal.ts';
import { SqlError } from '../errors.ts';
import type { AdminScript, Caller } from '../node/node.ts';
import { tableMetadata } from '../sql/metadata.ts';
import { commandComplete, dataRow, rowDescription, textField } from '../wire/messages.ts';
import { StatementContext } from './context.ts';
import type { SessionState } from './state.ts';

async function preview(state: SessionState, sql: string): Promise<{ source: string; sql: string }[]> {
  const [statement, ...more] = state.parse(sql);
  if (statement?.kind !== 'routed' || more.length > 0) {
    throw new SqlError('0A000', 'PREVIEW takes one statement that goes to storage units');
  }
  const context = new StatementContext(state, statement);
  const route = await statement.route(context, undefined);
  const conceals = mayCarryPlaintext(context.database, sql);
  return (route.type === 'relay' ? [route] : route.requests).map(({ source, sql: routed }) => ({
    source,
    sql: conceals ? withoutLiterals(routed, context.dialect) : routed,
  }));
}

function callerOf(state: SessionState): Caller {
  const { connections, settings } = state;
  return {
    user: state.user,
    engine: state.dialect.engine,
    database: state.selected,
    use: state.use?.bind(state),
    inTransaction: connections.transaction?.explicit === true,
    heldConnections: connections.count,
    signal: connections.signal,
    get hints(): Caller['hints'] {
      return settings.hints;
    },
    set hints(hints) {
      settings.hints = hints;
    },
    get transactionType(): Caller['transactionType'] {
      return state.transactionType;
    },
    set transactionType(type) {
      settings.transactionType = type;
    },
    warn: (message) => state.warn(message),
    preview: (sql) => preview(state, sql),
    tableMetadata: (database, table) =>
      state.visiting(database, (visitor) => tableMetadata(new StatementContext(visitor, undefined), table)),
  };
}

export function describeColumns(columns: readonly string[]): Buffer {
  return rowDescription(columns.map(textField));
}

/** The answer to each statement of a RAL script, as protocol messages. */
export async function administer(state: SessionState, script: AdminScript): Promise<Buffer[]> {
  return (await script.run(callerOf(state))).map(({ tag, result }) => {
    const rows = result?.rows.map((row) => dataRow(row.map((cell) => (cell === null ? null : Buffer.from(cell)))));
    return Buffer.concat([...(result ? [describeColumns(result.columns)] : []), ...(rows ?? []), commandComplete(tag)]);
  });
}
