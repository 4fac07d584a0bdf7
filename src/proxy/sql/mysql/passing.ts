// Statements that go to a server much as they were written.
import type { RangeVar } from 'libpg-query';
import { OWN_PREFIX } from '../../../database/mysql/sql.ts';
import { SqlError, unsupported } from '../../errors.ts';
import { relay, render } from '../call.ts';
import { requestsOf } from '../replies.ts';
import { firstSource, ownerOf } from '../routing/catalog.ts';
import type { Command } from '../schema/command.ts';
import type { Route } from '../statement.ts';
import { type Edits, templateOf } from '../syntax/template.ts';
import type { Span, Tokens } from '../syntax/tokens.ts';
import { otherDatabase } from './catalog.ts';
import { REFUSED_FUNCTIONS, refusedFunction } from './checks.ts';
import { editFacts } from './facts.ts';
import { unquoteName } from './syntax/reader.ts';

const ON_TABLES = /^(select|with|insert|replace|update|delete|values|table|do|truncate|\()$/;
const ON_SCHEMA = /^(create|alter|drop|rename)( or replace| temporary| unique)* (table|index|view|sequence)\b/;
const KNOWN =
  /^(create|alter|drop|rename|grant|revoke|flush|reset|load|lock|handler|prepare|execute|deallocate|xa|install|uninstall|change|start|stop|purge|shutdown|checksum|backup|help|explain|analyze|get|signal|begin|cache|binlog|clone|restart|import)$/;
const MAX_LOOKUPS = 16;

export type Edit = readonly [Span, string];

/** The names in a statement, each with its token. */
function namesIn(tokens: Tokens): [token: number, name: string][] {
  return Array.from({ length: tokens.all.to }, (_, token) => token)
    .filter((token) => !tokens.literals.has(token))
    .map((token) => [token, unquoteName(tokens.raw(token))]);
}

/** Gives the statement's text with edits. The logical database's name is left out, and no other may be in it. */
export async function writerOf(command: Command): Promise<(edits?: readonly Edit[]) => string> {
  const { tokens, context, call, shape } = command;
  const { database, shards } = context;
  const qualifiers = namesIn(tokens).filter(
    ([token]) => tokens.raw(token + 1) === '.' && tokens.raw(token - 1) !== '.',
  );
  const others = new Set(qualifiers.filter(([, name]) => name !== database.name).map(([, name]) => name.toLowerCase()));
  for (const source of others.size > 0 ? database.sources.keys() : []) {
    const [name] =
      (await shards.rows(source, 'SHOW DATABASES')).find(([one]) => others.has(one?.toLowerCase() ?? '')) ?? [];
    if (name) throw otherDatabase(name);
  }
  const own = qualifiers.filter(([, name]) => name === database.name);
  const always: Edits = new Map(own.map(([token]) => [token, { to: token + 2, pieces: [] }]));
  if (!shape.changesSchema) editFacts(tokens, always);
  return (edits = []) => {
    const given: Edits = new Map(edits.map(([{ from, to }, text]) => [from, { to, pieces: [text] }]));
    return render(templateOf(tokens, tokens.all, given, always), call);
  };
}

/** To the source that holds these tables. */
export async function passOn(command: Command, ranges: RangeVar[]): Promise<Route> {
  const source =
    requestsOf(await command.whereItsTablesAre(ranges))[0]?.source ?? firstSource(command.context.database);
  return relay({ source, sql: (await writerOf(command))(), bound: command.call.bound });
}

export function refuseStatement({ tokens }: Command): never {
  const words = tokens.slice({ from: 0, to: /^(create|alter|drop|show|load)$/.test(tokens.word(0)) ? 2 : 1 });
  throw unsupported(
    `this ${words.toUpperCase()} statement is not supported through the proxy`,
    /^(prepare|execute|deallocate)$/i.test(words)
      ? "Use the driver's prepared statements."
      : 'Connect to the storage unit itself.',
  );
}

async function checkCalls({ tokens, catalog, context }: Command): Promise<void> {
  for (const [token, spelled] of namesIn(tokens)) {
    const name = spelled.toLowerCase();
    if (tokens.word(token - 1) === 'into' && /^(out|dump)file$/.test(name))
      throw unsupported("a statement cannot write a server's files", 'Let the client write the rows.');
    if (tokens.raw(token + 1) !== '(' || !/^[\w$\x80-\uffff]+$/.test(name)) continue;
    if (REFUSED_FUNCTIONS.test(name)) throw refusedFunction(name);
    await catalog.routine(context, name);
  }
}

/** What the parser did not follow is left to a server, unless it may concern a table that the proxy must see to. */
export async function routeMisread(command: Command, lostAt: number): Promise<Route> {
  const { tokens, context } = command;
  const { database } = context;
  const opening = [0, 1, 2, 3, 4].map((token) => tokens.word(token)).join(' ');
  const isAllowed = ON_TABLES.test(tokens.word(0)) || ON_SCHEMA.test(opening);
  if (!isAllowed && KNOWN.test(tokens.word(0))) refuseStatement(command);
  const isManaged = (name: string): boolean =>
    [database.tables, database.encryptedTables, database.claims].some((tables) => tables.has(name)) ||
    ownerOf(database, name) !== undefined ||
    name.toLowerCase().startsWith(OWN_PREFIX);
  const managed = namesIn(tokens).find(([, name]) => isManaged(name))?.[1];
  if (!isAllowed || managed !== undefined) {
    const place =
      lostAt < tokens.all.to ? `near "${tokens.literals.has(lostAt) ? '…' : tokens.raw(lostAt)}"` : 'at its end';
    const remedy = managed && `It names the table "${managed}". Correct it, or use a plainer form.`;
    throw new SqlError('42601', `the proxy cannot read the statement ${place}`, remedy ? { H: remedy } : {});
  }
  await checkCalls(command);
  const follows = namesIn(tokens).filter(([token]) => /^(from|join|update|into|table)$/.test(tokens.word(token - 1)));
  const ranges = follows.map(([token]) => ({ relname: unquoteName(tokens.raw(tokens.name(token).to - 1)) }));
  return passOn(command, ranges.filter(({ relname }) => /^[^(@]/.test(relname)).slice(0, MAX_LOOKUPS));
}
