import { StalledError } from '../../api/errors.ts';
import { type DataNode, describeNode, type TableLayout, unitsOf } from '../../api/topology.ts';
import { type Blueprint, hasTrait } from '../../database/definition.ts';
import type { Session } from '../../database/dialect.ts';
import type { TableName } from '../../database/table.ts';
import { forUnit } from '../connector.ts';
import type { Move } from '../plan.ts';
import { Problems, requireSourceTable } from '../problems.ts';
import { type LayoutChange, layoutOn, type Side } from './plan.ts';

const MAX_TRAITS_SHOWN = 5;

/** A physical table of a resharding. */
export interface Member extends TableName {
  side: Side;
  node: DataNode;
  /** The position of its move. */
  move: number;
}

export function membersOn(side: Side, moves: readonly Move[]): Member[] {
  return moves.flatMap((each, move) =>
    layoutOn(side, each).nodes.map((node) => ({ side, node, move, schema: each.schema, table: node.table })),
  );
}

export function inUnit<Item extends { node: DataNode }>(items: readonly Item[], unit: string): Item[] {
  return items.filter(({ node }) => node.unit === unit);
}

/** A rule applies to its table's name in any schema. */
async function schemasOf(sessions: readonly Session[], layout: TableLayout): Promise<string[]> {
  const schemas = new Set<string>();
  for (const unit of unitsOf(layout)) {
    const session = forUnit(sessions, unit);
    const names = layout.nodes.filter((node) => node.unit === unit).map(({ table }) => table);
    for (const { schema } of await session.dialect.findTables(session, names)) schemas.add(schema);
  }
  return [...schemas].sort();
}

/** One move for each schema that has the table. */
export async function findMoves(sessions: readonly Session[], tables: readonly LayoutChange[]): Promise<Move[]> {
  const moves: Move[] = [];
  for (const { from, to } of tables) {
    const first = from.nodes[0] as DataNode;
    const schemas = await schemasOf(sessions, from);
    if (schemas.length === 0) {
      const message = `There is no table ${describeNode(first)}. Create ${from.name} first, or just change its rule.`;
      throw new StalledError('SourceTableNotFound', message);
    }
    for (const schema of schemas) {
      const { key } = await requireSourceTable(forUnit(sessions, first.unit), { schema, table: first.table });
      moves.push({ schema, from, to, key: key.map(({ name }) => name) });
    }
  }
  return moves;
}

/** Changes with any DDL on the tables of these sides. */
export async function readStamp(
  sessions: readonly Session[],
  moves: readonly Move[],
  sides: readonly Side[],
): Promise<string> {
  const members = sides.flatMap((side) => membersOn(side, moves));
  const stamps = sessions.map((session) => {
    const names = inUnit(members, session.unit).map(({ table }) => table);
    return session.dialect.readDefinitionStamp(session, names);
  });
  return String(await Promise.all(stamps));
}

export interface Surveyed extends Member {
  blueprint: Blueprint;
}

async function surveySide(sessions: readonly Session[], moves: readonly Move[], side: Side): Promise<Surveyed[]> {
  const members = membersOn(side, moves);
  const layoutOf = ({ move }: Member): TableLayout => layoutOn(side, moves[move] as Move);
  const blueprints = new Map<Member, Blueprint>();
  await Promise.all(
    sessions.map(async (session) => {
      const own = inUnit(members, session.unit);
      const kin = own.map((member) => ({ ...member, logical: layoutOf(member).name }));
      for (const member of own) {
        const { type, nodes } = layoutOf(member);
        const table = await requireSourceTable(session, member);
        const shares = type === 'Sharded' ? nodes.length : 1;
        blueprints.set(member, await session.dialect.readBlueprint(session, table, kin, shares));
      }
    }),
  );
  return members.map((member) => ({ ...member, blueprint: blueprints.get(member) as Blueprint }));
}

function differences({ traits: model }: Blueprint, { traits }: Blueprint): string[] {
  return [
    ...traits.filter((trait) => !hasTrait(model, trait)).map(({ words }) => `has ${words}`),
    ...model.filter((trait) => !hasTrait(traits, trait)).map(({ words }) => `lacks ${words}`),
  ];
}

/** Each move's tables must all be like its first. One that is not speaks for the rest. */
function unlikeness(tables: readonly Surveyed[]): StalledError[] {
  const [model, ...others] = tables as [Surveyed, ...Surveyed[]];
  const odd = others.find(({ blueprint }) => differences(model.blueprint, blueprint).length > 0);
  if (!odd) return [];
  const shown = differences(model.blueprint, odd.blueprint).slice(0, MAX_TRAITS_SHOWN).join('; ');
  const message =
    `${odd.schema ? `In schema ${odd.schema},` : 'The table'} ${describeNode(odd.node)} is unlike ${describeNode(model.node)}: it ${shown}. ` +
    'Make the same change on every table of both layouts, or undo it; the job then goes on by itself.';
  return [new StalledError('SchemaChanged', message)];
}

async function lateSchemas(sessions: readonly Session[], moves: readonly Move[], live: Side): Promise<StalledError[]> {
  const problems: StalledError[] = [];
  for (const layout of new Map(moves.map((move) => [move.to.name, layoutOn(live, move)])).values()) {
    for (const schema of await schemasOf(sessions, layout)) {
      if (moves.some((move) => move.schema === schema && move.to.name === layout.name)) continue;
      const cause = `The schema ${schema} has gained a table of ${layout.name}, which the job does not move.`;
      problems.push(new StalledError('SchemaChanged', `${cause} Drop it, or roll the job back and start it again.`));
    }
  }
  return problems;
}

/** The tables of these sides, the live one first. Stalls unless all are alike, and the live ones can be left. */
export async function survey(
  sessions: readonly Session[],
  moves: readonly Move[],
  sides: readonly [Side, ...Side[]],
): Promise<Surveyed[]> {
  const [live] = sides;
  const tables: Surveyed[] = [];
  for (const side of sides) tables.push(...(await surveySide(sessions, moves, side)));
  const problems = new Problems();
  for (const move of moves.keys()) {
    const own = tables.filter((table) => table.move === move);
    const stuck = own.find(({ side, blueprint }) => side === live && blueprint.obstacles.length > 0);
    if (stuck) {
      const name = `The table ${describeNode(stuck.node)}`;
      problems.add(...stuck.blueprint.obstacles.map((what) => new StalledError('UnsupportedTable', `${name} ${what}`)));
    } else problems.add(...unlikeness(own));
  }
  problems.add(...(await lateSchemas(sessions, moves, live)));
  problems.throwIfAny();
  return tables;
}

/** By move, the definition that its new tables get. */
export async function readBlueprints(sessions: readonly Session[], moves: readonly Move[]): Promise<Blueprint[]> {
  const tables = await survey(sessions, moves, ['old']);
  return moves.map((_, move) => (tables.find((table) => table.move === move) as Surveyed).blueprint);
}
