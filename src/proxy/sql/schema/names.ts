// Index names are unique in a schema, so each shard's indexes and constraints carry the name of its table.
import type { TableLayout } from '../../../api/topology.ts';
import { logicalName as nameWithoutShard } from '../../../database/definition.ts';
import { fittedName } from '../../../database/postgres/sql.ts';
import type { Relation } from '../routing/relation.ts';
import type { Context } from '../statement.ts';

/** For a name that the user chose. */
export function suffixed(name: string, layout: TableLayout, physical: string): string {
  return physical === layout.name ? name : fittedName(`${name}_${physical}`);
}

/** The reverse, also for a name that the database chose, such as t_order_0_pkey. */
export function logicalName(name: string, layout: TableLayout, physical: string): string {
  return nameWithoutShard(name, layout.name, physical);
}

export interface Accessory {
  /** On the first node. */
  name: string;
  isIndex: boolean;
  isPrimary: boolean;
  columns: string[];
}

const ACCESSORIES = `
  SELECT name, is_index, is_primary, (
    SELECT pg_catalog.json_agg(attname ORDER BY pg_catalog.array_position(key, attnum))
    FROM pg_catalog.pg_attribute WHERE attrelid = owner AND attnum = ANY (key))
  FROM (SELECT conname, false, contype = 'p', conrelid, conkey FROM pg_catalog.pg_constraint
        UNION ALL SELECT relname, true, indisprimary, indrelid, indkey[:indnkeyatts - 1]
                  FROM pg_catalog.pg_index JOIN pg_catalog.pg_class ON oid = indexrelid
       ) AS a (name, is_index, is_primary, owner, key)
  WHERE owner = pg_catalog.to_regclass($1) ORDER BY name`;

/** The indexes and constraints of a logical table. */
export class Accessories {
  readonly all: readonly Accessory[];
  readonly #relation: Relation;

  static async read({ shards }: Context, relation: Relation): Promise<Accessories> {
    const rows = await shards.rows(relation.node(0).unit, ACCESSORIES, [relation.physical(0)]);
    const all = rows.map(([name, isIndex, isPrimary, columns]) => ({
      name: name ?? '',
      isIndex: isIndex === 't',
      isPrimary: isPrimary === 't',
      columns: JSON.parse(columns ?? '[]'),
    }));
    return new Accessories(relation, all);
  }

  constructor(relation: Relation, all: Accessory[]) {
    this.#relation = relation;
    this.all = all;
  }

  /** The ways in which one node may spell a logical name. */
  #spellings(name: string, node: number): string[] {
    const { layout } = this.#relation;
    const { table } = this.#relation.node(node);
    const prefixed = name.startsWith(`${layout.name}_`) ? table + name.slice(layout.name.length) : name;
    return [suffixed(name, layout, table), prefixed, name];
  }

  find(logical: string): Accessory | undefined {
    return this.#spellings(logical, 0).flatMap((spelled) => this.all.filter(({ name }) => name === spelled))[0];
  }

  /** Spelled as the first node does, or else as a new name would be. */
  physical(logical: string, node: number): string {
    const style = this.#spellings(logical, 0).indexOf(this.find(logical)?.name ?? '');
    return this.#spellings(logical, node)[Math.max(0, style)] as string;
  }
}
