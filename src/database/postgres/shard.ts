import { hasTrait, type SequenceShare } from '../definition.ts';
import type { Table, TableName } from '../table.ts';
import type { Blueprint } from './blueprint.ts';
import { withQualifiedNames } from './catalog.ts';
import { createTable } from './ddl.ts';
import { readDefinition } from './definition.ts';
import { type Fitting, readFittings, type Site, traitOf } from './fittings.ts';
import { continueSequences } from './sequences.ts';
import type { Session } from './session.ts';
import { columnList, fittedName, qualified, quoteName } from './sql.ts';

/** Gives the table the fittings that it lacks, and takes away rights that are not among them. */
async function fit(
  session: Session,
  blueprint: Blueprint,
  target: TableName,
  wanted: readonly Fitting[],
  companion: Site['companion'],
): Promise<void> {
  const site = { definition: await readDefinition(session, { ...blueprint.table, ...target }), companion };
  const kin = blueprint.foreignKeys.map(({ referenced }) => ({ ...companion(referenced), logical: referenced.table }));
  const { fittings: found } = await withQualifiedNames(session, () =>
    readFittings(session, site.definition, blueprint.table.table, kin),
  );
  const notIn = (others: readonly Fitting[]) => (one: Fitting) => !hasTrait(others.map(traitOf), traitOf(one));
  const statements = [
    ...found.filter(notIn(wanted)).flatMap((fitting) => fitting.remove?.(site) ?? []),
    ...wanted.filter(notIn(found)).map((fitting) => fitting.add(site)),
  ];
  if (statements.length > 0) await session.run(statements.join(';\n'));
}

export async function createShard(
  session: Session,
  blueprint: Blueprint,
  target: TableName,
  share: SequenceShare,
): Promise<void> {
  await createTable(session, blueprint, target);
  const starts = blueprint.sequences.map(({ column, start, increment }) => ({
    column,
    next: BigInt(start),
    increment: BigInt(increment),
  }));
  await continueSequences(session, { ...blueprint.table, ...target }, starts, share);
  const early = blueprint.fittings.filter(({ late }) => !late);
  await fit(session, blueprint, target, early, (logical) => logical);
}

export function setInterimIndex(session: Session, table: Table, wanted: boolean): Promise<void> {
  const name = fittedName(`ral_interim_${table.table}`);
  return session.run(
    wanted
      ? `CREATE INDEX IF NOT EXISTS ${quoteName(name)} ON ${qualified(table)} (${columnList(table.key)})`
      : `DROP INDEX IF EXISTS ${qualified({ schema: table.schema, table: name })}`,
  );
}

export async function furnish(
  session: Session,
  blueprint: Blueprint,
  target: TableName,
  companion: Site['companion'],
): Promise<void> {
  await fit(session, blueprint, target, blueprint.fittings, companion);
  // Without statistics, the first queries after the cut-over would be planned blind.
  await session.run(`ANALYZE ${qualified(target)}`);
}
