import type { DataNode, TableLayout } from '../../../api/topology.ts';
import { type CandidateFinder, createCandidateFinder } from '../../../rules/candidates.ts';
import { createRouter, type Router, shardingColumns } from '../../../rules/router.ts';
import type { ValueType } from '../../../rules/value.ts';
import { SqlError } from '../../errors.ts';
import { POSTGRES_SYNTAX } from '../syntax/lexer.ts';
import type { Syntax } from '../syntax/syntax.ts';
import type { Family } from './types.ts';

export interface TableName {
  schema: string | undefined;
  table: string;
}

export interface Column {
  name: string;
  /** As SQL spells it, with and without its length or precision. */
  type: string;
  bareType: string;
  /** As SQL, where it is not the database's default. */
  collation: string | undefined;
  /** Of the type under any domain. */
  family: Family | undefined;
  modifier: number;
  valueType: ValueType;
  /** As SQL for the first node; an identity counts. */
  default: string | undefined;
  /** The default may give another value each time. */
  defaultVaries: boolean;
  identity: boolean;
  /** The proxy hands out its numbers. */
  autoIncrement?: boolean;
  /** Neither * nor an INSERT without a list includes it. */
  invisible?: boolean;
  /** With the letter case that `name` has lost. */
  spelled?: string;
  /** MariaDB's JSON, which its catalog gives as text. */
  isJson?: boolean;
  inPrimaryKey: boolean;
  notNull: boolean;
  generated: boolean;
  /** The increment of the sequence that it owns. */
  step: bigint | undefined;
}

export function spell({ schema, table }: TableName, { quoteName } = POSTGRES_SYNTAX): string {
  return schema === undefined ? quoteName(table) : `${quoteName(schema)}.${quoteName(table)}`;
}

/** A table as a statement names it, with its place and its columns. */
export class Relation {
  readonly name: TableName;
  readonly layout: TableLayout;
  readonly columns = new Map<string, Column>();
  /** The schema that it was found in. */
  foundIn: string | undefined;
  isTemporary = false;
  /** For a view, the tables under it. */
  reads: string[] = [];
  readonly #syntax: Syntax;
  readonly #spelled: string[] = [];
  #keys: Column[] | undefined;
  #router: Router | undefined;
  #finder: CandidateFinder | undefined;

  constructor(name: TableName, layout: TableLayout, syntax: Syntax) {
    this.#syntax = syntax;
    this.name = name;
    this.layout = layout;
  }

  get exists(): boolean {
    return this.foundIn !== undefined;
  }

  /** What is known of it holds for other clients and later statements. */
  get isLasting(): boolean {
    return this.exists && !this.isTemporary;
  }

  get isSystem(): boolean {
    return this.foundIn === 'pg_catalog' || this.foundIn === 'information_schema';
  }

  get isSharded(): boolean {
    return this.layout.type === 'Sharded';
  }

  column(name: string): Column {
    const column = this.columns.get(name);
    if (column) return column;
    throw new SqlError('42703', `column "${name}" of relation "${this.layout.name}" does not exist`);
  }

  get visibleColumns(): Column[] {
    return [...this.columns.values()].filter(({ invisible }) => !invisible);
  }

  /** The column that the rule's key generator fills. */
  get generatedKey(): Column | undefined {
    return this.columns.get(this.#syntax.fold(this.layout.keyGenerator?.column ?? ''));
  }

  /** Those of the sharding columns, whether or not the table exists yet. */
  get keyNames(): string[] {
    return shardingColumns(this.layout).map(this.#syntax.fold);
  }

  /** The sharding columns. */
  get keys(): readonly Column[] {
    this.#keys ??= shardingColumns(this.layout).map((name) => {
      const column = this.columns.get(this.#syntax.fold(name));
      if (column) return column;
      throw new SqlError('42703', `the table "${this.layout.name}" lacks its sharding column "${name}"`, {
        H: 'Add the column, or change the sharding rule.',
      });
    });
    return this.#keys;
  }

  /** Whether a row's values alone decide its node. */
  get isPlacedByValues(): boolean {
    const { databaseStrategy, tableStrategy } = this.layout;
    return this.keys.length > 0 && databaseStrategy?.type !== 'Hint' && tableStrategy?.type !== 'Hint';
  }

  get router(): Router {
    this.#router ??= createRouter(this.layout, this.#types());
    return this.#router;
  }

  get finder(): CandidateFinder {
    this.#finder ??= this.#underOwnNames(createCandidateFinder(this.layout, this.#types()));
    return this.#finder;
  }

  /** A rule may spell a column in another case. */
  #underOwnNames(find: CandidateFinder): CandidateFinder {
    const names = new Map(shardingColumns(this.layout).map((name) => [this.#syntax.fold(name), name]));
    if ([...names].every(([own, ruled]) => own === ruled)) return find;
    return (conditions, hints) =>
      find(new Map([...conditions].map(([name, condition]) => [names.get(name) ?? name, condition])), hints);
  }

  #types(): Map<string, ValueType> {
    return new Map(shardingColumns(this.layout).map((name, slot) => [name, (this.keys[slot] as Column).valueType]));
  }

  get everyNode(): number[] {
    return [...this.layout.nodes.keys()];
  }

  node(position: number): DataNode {
    return this.layout.nodes[position] as DataNode;
  }

  /** The position of its first node on a source, or -1. */
  nodeOn(source: string): number {
    return this.layout.nodes.findIndex(({ unit }) => unit === source);
  }

  /** The name of one node's table, as SQL. */
  physical(position: number): string {
    this.#spelled[position] ??= spell({ schema: this.name.schema, table: this.node(position).table }, this.#syntax);
    return this.#spelled[position];
  }
}
