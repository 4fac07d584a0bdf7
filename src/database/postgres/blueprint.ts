import type * as common from '../definition.ts';
import { type Kin, logicalName } from '../definition.ts';
import { FENCE_NAME } from '../fence.ts';
import { isSameTable, type Table } from '../table.ts';
import { withQualifiedNames } from './catalog.ts';
import { type Definition, readDefinition, type Sequence, withoutSequenceNames } from './definition.ts';
import { type Fitting, readFittings, traitOf } from './fittings.ts';
import type { Session } from './session.ts';
import { qualified, USERS_TRIGGER } from './sql.ts';

export interface Blueprint extends Definition, Omit<common.Blueprint, 'accessories'> {
  fittings: Fitting[];
}

const OBSTACLES = `
  WITH own AS (SELECT * FROM pg_class WHERE oid = $1::regclass), kin AS (SELECT unnest($2::regclass[]) AS oid)
  SELECT 'is partitioned, or a part of another table. Migrate it to a plain table first.' AS obstacle
  FROM own WHERE relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = own.oid)
  UNION
  SELECT format('has the foreign key %s to %s, which stays. Drop the key, or bind the tables and move them together.',
                conname, confrelid::regclass)
  FROM pg_constraint WHERE conrelid = $1::regclass AND contype = 'f' AND confrelid NOT IN (TABLE kin)
  UNION
  SELECT format('is referenced by the foreign key %s of %s, which stays. Drop the key, or bind the tables and move them together.',
                conname, conrelid::regclass)
  FROM pg_constraint WHERE confrelid = $1::regclass AND conrelid NOT IN (TABLE kin)
  UNION
  SELECT format('has the rule %s. Drop it, or write it as a trigger.', rulename)
  FROM pg_rewrite WHERE ev_class = $1::regclass
  UNION
  SELECT format('has the trigger %s, which would fire for copied rows. Run ALTER TABLE ... ENABLE TRIGGER on it.', tgname)
  FROM pg_trigger WHERE tgrelid = $1::regclass AND tgenabled IN ('A', 'R') AND ${USERS_TRIGGER}
  UNION
  SELECT format('is in the publication %s, whose readers would hear no more of it. Take it out, and add the new tables afterwards.',
                pubname)
  FROM pg_publication p JOIN pg_publication_rel ON prpubid = p.oid WHERE prrelid = $1::regclass AND pubname !~ '^ral_'
  UNION
  SELECT 'is written by a subscription, which would go on writing to it. Take it out of the subscription.'
  FROM pg_subscription_rel WHERE srrelid = $1::regclass
  UNION
  SELECT format('is used by %s, which would go on using the old table. Drop that, and make it again afterwards.',
                coalesce((SELECT pg_describe_object('pg_class'::regclass, ev_class, 0) FROM pg_rewrite r
                          WHERE d.classid = r.tableoid AND r.oid = d.objid),
                         pg_describe_object(classid, objid, objsubid)))
  FROM own JOIN pg_depend d ON (refclassid, refobjid) IN (('pg_class'::regclass, own.oid), ('pg_type'::regclass, reltype))
  WHERE deptype = 'n' AND classid <> 'pg_constraint'::regclass
    AND NOT EXISTS (SELECT FROM pg_depend part WHERE (part.classid, part.objid) = (d.classid, d.objid)
                                                 AND part.refobjid = own.oid AND part.deptype IN ('a', 'i'))
  UNION
  SELECT format('shares the sequence %s with %s, so both would hand out the same numbers. Give it a sequence of its own.',
                refobjid::regclass, adrelid::regclass)
  FROM pg_depend JOIN pg_attrdef d ON classid = d.tableoid AND objid = d.oid
  WHERE refclassid = 'pg_class'::regclass AND refobjid = ANY ($3::regclass[]) AND adrelid <> ALL ($4::regclass[])
    AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = adrelid AND tgname = '${FENCE_NAME}'
                                             AND position('standby'::bytea IN tgargs) = 1)
  ORDER BY 1`;

const OMITTED = `
  SELECT 'statistics object ' || stxname AS what FROM pg_statistic_ext WHERE stxrelid = $1::regclass
  UNION ALL SELECT 'choice of the tablespace ' || spcname
            FROM pg_class c JOIN pg_tablespace t ON t.oid = reltablespace WHERE c.oid = $1::regclass`;

/** Each of n shards takes every nth value, unless the tables were adopted with sequences that do not. */
function unshared(sequence: Sequence, shares: bigint): Sequence {
  const increment = BigInt(sequence.increment);
  const isShare = sequence.owned === 't' && increment % shares === 0n;
  return isShare ? { ...sequence, increment: String(increment / shares) } : sequence;
}

function traitsOf({ table, columns, sequences, accessories }: Definition): string[] {
  const details = columns.flatMap(({ name, notNull, identity, expression }) => [
    notNull === 't' && `NOT NULL on ${name}`,
    identity && `the identity ${identity === 'a' ? 'ALWAYS' : 'BY DEFAULT'} on ${name}`,
    expression && `the expression ${withoutSequenceNames(expression)} for ${name}`,
  ]);
  return [
    ...table.columns.map(({ name, type, collation, generated }) =>
      [`the ${generated ? 'generated ' : ''}column ${name} ${type}`, collation].filter(Boolean).join(' COLLATE '),
    ),
    ...details.filter((detail): detail is string => Boolean(detail)),
    `the key (${table.key.map(({ name }) => name).join(', ')})`,
    ...sequences.map(
      ({ column, increment }) => `a ${increment.startsWith('-') ? 'falling ' : ''}sequence for ${column}`,
    ),
    ...accessories.map(({ kind, body }) => `the ${kind} ${body}`),
  ];
}

export async function readBlueprint(session: Session, table: Table, kin: Kin, shares: number): Promise<Blueprint> {
  const logical = kin.find((one) => isSameTable(one, table))?.logical ?? table.table;
  const siblings = kin.filter((one) => one.logical === logical && one.schema === table.schema);
  const physical = await readDefinition(session, table);
  const definition: Definition = {
    ...physical,
    table: { ...table, table: logical },
    sequences: physical.sequences.map((sequence) => unshared(sequence, BigInt(shares))),
    accessories: physical.accessories.map((one) => ({ ...one, name: logicalName(one.name, logical, table.table) })),
  };
  return withQualifiedNames(session, async () => {
    const { fittings, foreignKeys } = await readFittings(session, physical, logical, kin);
    const obstacles = await session.query<{ obstacle: string }>(OBSTACLES, [
      qualified(table),
      kin.map(qualified),
      physical.sequences.map(({ name }) => name),
      siblings.map(qualified),
    ]);
    return {
      ...definition,
      fittings,
      foreignKeys,
      traits: [...traitsOf(definition).map((trait) => ({ trait })), ...fittings].map(traitOf),
      hasSequences: physical.sequences.length > 0,
      obstacles: obstacles.map(({ obstacle }) => obstacle),
      omitted: (await session.query<{ what: string }>(OMITTED, [qualified(table)])).map(({ what }) => what),
    };
  });
}

/** DDL writes new versions of catalog rows. So does the fence in pg_class, which is therefore read by its values. */
const STAMP = `
  SELECT coalesce(sum(hashtextextended(concat(c.oid, '/', part), 0)), 0)
  FROM pg_class c, LATERAL (
    SELECT (relname, relnamespace, relowner, relacl, reloptions, relrowsecurity, relforcerowsecurity, relreplident)::text
    UNION ALL SELECT concat('a', attnum, '/', xmin) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0
    UNION ALL SELECT concat('i', indexrelid, '/', xmin) FROM pg_index WHERE indrelid = c.oid
    UNION ALL SELECT concat('c', oid, '/', xmin) FROM pg_constraint WHERE conrelid = c.oid
    UNION ALL SELECT concat('t', oid, '/', xmin) FROM pg_trigger WHERE tgrelid = c.oid AND ${USERS_TRIGGER}
    UNION ALL SELECT concat('p', oid, '/', xmin) FROM pg_policy WHERE polrelid = c.oid
    UNION ALL SELECT concat('h', inhparent) FROM pg_inherits WHERE inhrelid = c.oid
    UNION ALL SELECT concat('n', objsubid, '/', xmin) FROM pg_description WHERE objoid = c.oid
    UNION ALL SELECT concat('d', classid, '/', objid) FROM pg_depend
              WHERE refclassid = 'pg_class'::regclass AND refobjid = c.oid
                AND classid NOT IN ('pg_trigger'::regclass, 'pg_publication_rel'::regclass)
    UNION ALL SELECT pubname FROM pg_publication p JOIN pg_publication_rel ON prpubid = p.oid
              WHERE prrelid = c.oid AND pubname !~ '^ral_'
  ) AS parts (part)
  WHERE relname = ANY ($1::name[]) AND relkind IN ('r', 'p') AND relpersistence <> 't'`;

export function readDefinitionStamp(session: Session, names: readonly string[]): Promise<string> {
  return session.value(STAMP, [names]);
}
