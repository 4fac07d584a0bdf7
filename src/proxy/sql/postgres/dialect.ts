import type { RawStmt } from 'libpg-query';
import { quoteText } from '../../../database/postgres/sql.ts';
import { unsupported } from '../../errors.ts';
import type { Dialect, Reading } from '../dialect.ts';
import { planIntrospection } from '../introspection/introspect.ts';
import { comparedValue, rangeEnd, storedValue } from '../routing/key-value.ts';
import { parameterValue } from '../routing/operand.ts';
import type { Query } from '../routing/query.ts';
import { planUtility } from '../schema/utility.ts';
import { sessionStatement } from '../session-statements.ts';
import { parseStatements } from '../syntax/grammar.ts';
import { POSTGRES_SYNTAX, unquote } from '../syntax/lexer.ts';
import type { Edits, Template } from '../syntax/template.ts';
import { Tokens } from '../syntax/tokens.ts';
import { findAll, functionName, names } from '../syntax/tree.ts';
import { POSTGRES_CATALOG } from './catalog.ts';
import { CellMaker, cellsOf } from './cells.ts';
import { fixClock } from './clock.ts';
import { POSTGRES_READS } from './reads.ts';

/** Each statement keeps the comments before it. */
function statementTexts(text: string, statements: readonly RawStmt[]): string[] {
  const bytes = Buffer.from(text);
  let start = 0;
  return statements.map(({ stmt_location = 0, stmt_len }) => {
    const end = stmt_len ? stmt_location + stmt_len : bytes.length;
    const own = bytes.toString('utf8', start, end);
    start = end + 1;
    return own.replace(/^[\s;]+/, '').trimEnd();
  });
}

function read(text: string): Reading {
  const tokens = new Tokens(text);
  const parsed = text === '' ? [] : parseStatements(tokens);
  const node = parsed[0]?.stmt;
  if (!node || parsed.length > 1) return { texts: statementTexts(text, parsed) };
  if (tokens.raw(0) === ';') {
    const from = tokens.find(tokens.all, (word) => word !== ';');
    return { texts: [tokens.gap(from) + tokens.slice({ from, to: tokens.all.to })] };
  }
  const statement = sessionStatement(node, text);
  return statement ? { statement } : { tokens, node };
}

function editDatabaseName({ tokens, edits, shape }: Query): void {
  const value = (name: string): Template => [
    '(SELECT ',
    { fact: ({ database }) => quoteText(database.name) },
    `::pg_catalog.name AS ${name})`,
  ];
  for (const call of shape.calls.filter((one) => functionName(one) === 'current_database')) {
    const { from, to } = tokens.name(tokens.at(call.location));
    const isEntry = tokens.word(from - 1) === 'from' && tokens.word(from - 2) !== 'distinct';
    if (!isEntry) edits.set(from, { to: tokens.after(to), pieces: value('current_database') });
    else edits.set(from, { to: tokens.after(to), pieces: [...value('current_database'), ' AS current_database'] });
  }
  for (const { op, location } of findAll(shape.node, 'SQLValueFunction')) {
    const from = tokens.at(location);
    if (op === 'SVFOP_CURRENT_CATALOG') edits.set(from, { to: from + 1, pieces: value('"current_catalog"') });
  }
}

function refuseUnshared(query: Query): void {
  for (const name of ['currval', 'lastval']) {
    if (query.routines.has(name)) {
      throw unsupported(`${name} answers for a connection, and connections are shared`, 'Use INSERT … RETURNING.');
    }
  }
  const isLogical = query.tables.some(({ relation }) => relation.layout.nodes.length > 1);
  const columns = findAll(query.shape.node, 'ColumnRef').map(({ fields }) => names(fields).at(-1));
  if (isLogical && columns.some((name) => name === 'ctid' || name === 'tableoid')) {
    throw unsupported('ctid and tableoid mean something else on each node', 'Use the primary key.');
  }
}

export const POSTGRES: Dialect = {
  ...POSTGRES_SYNTAX,
  functions: {
    needsPrimary:
      /^(nextval|setval|pg_notify|txid_current|pg_current_(xact_id|wal_\w+)|lo_\w+|pg_(try_)?advisory_\w+)$/,
    pins: /^(pg_(try_)?advisory_lock(_shared)?|setseed)$/,
    clock: /^(now|transaction_timestamp|statement_timestamp)$/,
    local: /^(age|version|current_setting|current_schemas?|(pg|txid|inet_server|inet_client|to_reg)\w+)$/,
  },
  catalog: POSTGRES_CATALOG,
  values: {
    literal: (raw, sign) =>
      raw.startsWith("'") ? { text: unquote(raw), family: undefined } : { text: sign + raw, family: 'decimal' },
    parameter: parameterValue,
    compared: comparedValue,
    rangeEnd,
    stored: storedValue,
  },
  reads: POSTGRES_READS,
  writes: {
    noRows: ' WHERE false',
    cellSource: (relation, column, call) => new CellMaker(relation, column, call),
    cellsOf,
    asksForNumber: () => false,
    meansNow: (text) => /^'?\s*now\s*'?$/i.test(text),
    fixClock,
  },
  read,
  takesAlias: () => true,
  edit(query): Edits {
    editDatabaseName(query);
    return new Map();
  },
  planQuery(query, _, plan): ReturnType<Dialect['planQuery']> {
    refuseUnshared(query);
    return (query.tables.some(({ writer }) => writer) ? undefined : planIntrospection(query)) ?? plan();
  },
  planUtility,
};
