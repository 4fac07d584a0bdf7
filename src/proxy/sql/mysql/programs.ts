// Triggers, functions and procedures. They run inside one source, and so must not use a table that has several nodes.
import type { RangeVar } from 'libpg-query';
import { OWN_PREFIX } from '../../../database/mysql/sql.ts';
import { unsupported } from '../../errors.ts';
import { relay } from '../call.ts';
import { firstSource, ownerOf, refuseLogicalTablesIn } from '../routing/catalog.ts';
import type { Command } from '../schema/command.ts';
import { logicalName } from '../schema/names.ts';
import type { Request, Route } from '../statement.ts';
import { findAll } from '../syntax/tree.ts';
import { writerOf } from './passing.ts';
import { onEachNode, routeTableChange } from './schema.ts';
import { unquoteName } from './syntax/reader.ts';

const TRIGGERS =
  'SELECT TRIGGER_NAME, EVENT_OBJECT_TABLE FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = DATABASE()';

function refuseOwnName(name: string): void {
  if (name.toLowerCase().startsWith(OWN_PREFIX))
    throw unsupported(`names that start with ${OWN_PREFIX} belong to the operator`, 'Choose another.');
}

export async function routeCreateTrigger(command: Command, range: RangeVar): Promise<Route> {
  const { tokens, context, node } = command;
  const body = tokens.slice({ from: command.nameSpan(range).to, to: tokens.all.to });
  refuseOwnName(findAll(node, 'Constraint')[0]?.conname ?? '');
  refuseLogicalTablesIn(context.database, body, 'the trigger');
  const { keyNames, layout } = await command.relation(range);
  for (const [, column = ''] of body.matchAll(/(?:\bset|,)\s*new\s*\.\s*`?([\w$]+)`?\s*:?=/gi)) {
    if (!keyNames.includes(column.toLowerCase())) continue;
    throw unsupported(
      `a trigger cannot set the sharding column "${column}" of "${layout.name}"`,
      'Give the value in the INSERT.',
    );
  }
  return routeTableChange(command, range);
}

export async function routeDropTrigger(command: Command): Promise<Route> {
  const { tokens, context } = command;
  const span = { from: tokens.all.to - 1, to: tokens.all.to };
  const [name, write] = [unquoteName(tokens.raw(span.from)), await writerOf(command)];
  refuseOwnName(name);
  const requests: Request[] = [];
  for (const source of context.database.sources.keys()) {
    for (const [trigger, table] of await context.shards.rows(source, TRIGGERS)) {
      const [physical, layout] = [trigger ?? '', ownerOf(context.database, table ?? '')];
      if ((layout ? logicalName(physical, layout, table ?? '') : physical) !== name) continue;
      // Looking it up refuses a table that a job works on.
      await command.relation({ relname: layout?.name ?? table ?? '' });
      requests.push({ source, sql: write([[span, context.dialect.quoteName(physical)]]) });
    }
  }
  return requests.length > 0
    ? onEachNode(context, requests)
    : relay({ source: firstSource(context.database), sql: write() });
}

/** CREATE, ALTER and DROP of functions and procedures, which every source gets. */
export async function routeRoutineChange(command: Command): Promise<Route> {
  const { tokens, context } = command;
  if (tokens.find(tokens.all, (word) => word === 'soname') < tokens.all.to)
    throw unsupported('a loadable function belongs to one server', 'Connect to the storage unit itself.');
  refuseLogicalTablesIn(context.database, tokens.text, 'the routine');
  const sql = (await writerOf(command))();
  return onEachNode(
    context,
    [...context.database.sources.keys()].map((source) => ({ source, sql })),
  );
}
