// DDL on one table, which each of its nodes runs under its own names.
import type { RangeVar } from 'libpg-query';
import { quoteName } from '../../../database/postgres/sql.ts';
import { unsupported } from '../../errors.ts';
import { inTurn, program, run } from '../replies.ts';
import { ownerOf } from '../routing/catalog.ts';
import type { Relation } from '../routing/relation.ts';
import type { Request, Route } from '../statement.ts';
import { spliced } from '../syntax/template.ts';
import type { Span } from '../syntax/tokens.ts';
import { as, findAll, isOn, optionsOf, rangeVars } from '../syntax/tree.ts';
import type { Command } from './command.ts';
import { Accessories, suffixed } from './names.ts';
import { shareSequences } from './sequences.ts';
import { checkTableChange, refuseKeyEdit } from './table-checks.ts';

type Edit = readonly [Span, string];

/** A name of an index or constraint. A new one is not looked for among those that exist. */
interface AccessoryName {
  token: number;
  name: string;
  isNew: boolean;
}

const NAMES_ACCESSORY = new Set(['AT_DropConstraint', 'AT_ValidateConstraint', 'AT_ClusterOn']);

function accessoryNames({ node, tokens }: Command, range: RangeVar): AccessoryName[] {
  const [index, rename] = [as(node, 'IndexStmt'), as(node, 'RenameStmt')];
  const table = tokens.at(range.location);
  if (index?.idxname) return [{ token: table - (range.inh ? 2 : 3), name: index.idxname, isNew: true }];
  if (rename?.renameType === 'OBJECT_TABCONSTRAINT') {
    return [
      { token: tokens.all.to - 3, name: rename.subname ?? '', isNew: false },
      { token: tokens.all.to - 1, name: rename.newname ?? '', isNew: true },
    ];
  }
  const made = findAll(node, 'Constraint').flatMap(({ conname, location }) =>
    conname && tokens.word(tokens.at(location)) === 'constraint'
      ? [{ token: tokens.at(location) + 1, name: conname, isNew: true }]
      : [],
  );
  const used = new Set(
    [
      ...findAll(node, 'AlterTableCmd').map(({ subtype = '', name }) =>
        NAMES_ACCESSORY.has(subtype) ? name : undefined,
      ),
      ...findAll(node, 'ATAlterConstraint').map(({ conname }) => conname),
      ...findAll(node, 'ReplicaIdentityStmt').map(({ name }) => name),
      ...findAll(node, 'Constraint').map(({ indexname }) => indexname),
      as(node, 'ClusterStmt')?.indexname,
    ].filter(Boolean),
  );
  // The tree has no location for these, but only a few words can come before them.
  const found: AccessoryName[] = [];
  for (let token = table + 1; used.size > 0 && token < tokens.all.to; token = tokens.after(token)) {
    const raw = tokens.raw(token);
    const name = raw.startsWith('"') ? raw.slice(1, -1).replaceAll('""', '"') : raw.toLowerCase();
    const follows = /^(constraint|index|on|using)$|^constraint if exists$/;
    const isNamed = [1, 3].some((back) =>
      follows.test(
        tokens
          .slice({ from: token - back, to: token })
          .toLowerCase()
          .replace(/\s+/g, ' '),
      ),
    );
    if (used.has(name) && isNamed) found.push({ token, name, isNew: false });
  }
  return [...found, ...made];
}

function checkRename({ node, context }: Command, relation: Relation): void {
  const rename = as(node, 'RenameStmt');
  if (rename?.renameType === 'OBJECT_COLUMN') refuseKeyEdit(relation, rename.subname);
  if (!rename || !/TABLE$|VIEW$/.test(rename.renameType ?? '')) return;
  const { database } = context;
  const name = [relation.layout.name, rename.newname ?? ''].find(
    (one) => database.tables.has(one) || ownerOf(database, one),
  );
  if (name) throw unsupported(`the name "${name}" belongs to a rule`, 'Migrate the table to the new name instead.');
}

/** The node of another table that goes with a node of this one. */
export function companion(other: Relation, relation: Relation, node: number): string {
  const { unit } = relation.node(node);
  const isAligned = other.isSharded && relation.isSharded && other.layout.nodes[node]?.unit === unit;
  const position = isAligned ? node : other.nodeOn(unit);
  if (position >= 0) return other.physical(position);
  throw unsupported(`the table "${other.layout.name}" is not on the storage unit ${unit}`, 'Use a broadcast table.');
}

function isConcurrent({ node }: Command): boolean {
  return as(node, 'IndexStmt')?.concurrent ?? isOn(optionsOf(as(node, 'ReindexStmt')?.params).get('concurrently'));
}

/** The columns whose sequences the statement makes; undefined for all. */
function newSequenceColumns({ node }: Command, relation: Relation): string[] | undefined {
  if ('CreateStmt' in node) return relation.exists ? [] : undefined;
  return findAll(node, 'AlterTableCmd').flatMap(({ subtype, name = '', def }) => {
    const added = subtype === 'AT_AddColumn' ? as(def, 'ColumnDef')?.colname : undefined;
    if (added) return relation.columns.has(added) ? [] : [added];
    return subtype === 'AT_AddIdentity' ? [name] : [];
  });
}

export async function routeTableChange(command: Command, range: RangeVar): Promise<Route> {
  const { context, tokens } = command;
  const relation = await command.relation(range);
  checkRename(command, relation);
  if (!context.database.tables.has(relation.layout.name)) return command.whereItsTablesAre();
  await checkTableChange(command, relation);
  const ranges = rangeVars(command.node);
  const relations = await command.relations(ranges);
  if (
    relations.some((other, at) => other.isSharded && ranges[at] !== range) &&
    /Policy|Rule/.test(Object.keys(command.node).join())
  ) {
    throw unsupported(
      'a policy would see only one shard of the table that it reads',
      'Let it read broadcast tables only.',
    );
  }
  const names = accessoryNames(command, range);
  const accessories =
    names.some(({ isNew }) => !isNew) || 'IndexStmt' in command.node
      ? await Accessories.read(context, relation)
      : undefined;
  const requests = relation.everyNode.map((node): Request => {
    const { unit, table } = relation.node(node);
    const tables = ranges.map(
      (one, at): Edit => [
        command.nameSpan(one),
        one === range ? relation.physical(node) : companion(relations[at] as Relation, relation, node),
      ],
    );
    const renamed = names.map(
      ({ token, name }): Edit => [
        { from: token, to: token + 1 },
        quoteName(accessories?.physical(name, node) ?? suffixed(name, relation.layout, table)),
      ],
    );
    return { source: unit, sql: spliced(tokens, tokens.all, [...tables, ...renamed]) };
  });
  const route = inTurn(context, requests, !isConcurrent(command));
  const columns = newSequenceColumns(command, relation);
  if (columns?.length === 0) return route;
  return thenDo(command, route, requests, () => shareSequences(context, relation, columns));
}

/** Holds the answer back until the work that follows is done. */
export function thenDo(
  { context }: Command,
  route: Route,
  requests: readonly Request[],
  work: () => Promise<void>,
): Route {
  return program(requests, true, async function* () {
    const answer: Buffer[] = [];
    for await (const messages of run(context, route)) answer.push(messages);
    await work();
    yield* answer;
  });
}
