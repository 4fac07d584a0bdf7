import type { Rows, Values, WritableRows } from '../../database/wash.ts';
import { BadValue, type Codec, MEND_ROW } from './codec.ts';
import type { Part } from './site.ts';

export interface Output {
  codec: Codec;
  /** What a fill may replace. A complete form gets only missing values, as one that disagrees may be the right one. */
  replaces: 'anything' | 'nulls';
  /** The physical column that must hold it in the end, and its length in characters. */
  limit?: { column: string; length: number };
}

/** One logical column in a pass over the rows. */
export interface Recipe {
  /** Without one, the outputs are emptied. */
  source?: Codec;
  outputs: Output[];
}

export const columnsOf = (recipes: readonly Recipe[]): string[] =>
  recipes
    .flatMap(({ source, outputs }) => [source, ...outputs.map(({ codec }) => codec)])
    .flatMap((codec) => codec?.form.column ?? []);

interface Finding {
  recipe: Recipe;
  output: Output;
  stored: Values;
  rows: number[];
  right: Values;
}

export function refuseTooLong({ limit }: Pick<Output, 'limit'>, values: Values, rows?: readonly number[]): void {
  const position = limit ? values.findIndex((value) => (value?.length ?? 0) > limit.length) : -1;
  if (!limit || position < 0) return;
  const cause = `holds ${limit.length} characters, and needs ${values[position]?.length}.`;
  const remedy = 'Widen it in the databases themselves; the work then goes on by itself.';
  throw new BadValue('ColumnTooShort', rows?.[position] ?? position, limit.column, `${cause} ${remedy}`);
}

function compare(recipes: readonly Recipe[], { columns, length }: Rows): Finding[] {
  const remaining = [...columns];
  return recipes.flatMap((recipe) => {
    const values = recipe.source?.decode(remaining.shift() ?? []) ?? new Array<null>(length).fill(null);
    return recipe.outputs.map((output) => {
      const stored = remaining.shift() ?? [];
      return { recipe, output, stored, ...output.codec.differences(values, stored) };
    });
  });
}

function mismatch({ recipe, output }: Finding, row: number): BadValue {
  const cause = `does not agree with ${recipe.source?.form.column}.`;
  return new BadValue('VerificationFailed', row, output.codec.form.column, `${cause} ${MEND_ROW}`);
}

/** Throws a BadValue unless every form holds the value of its source. */
export function verifyRows(recipes: readonly Recipe[], rows: Rows): void {
  for (const finding of compare(recipes, rows)) {
    const [row] = finding.rows;
    if (row !== undefined) throw mismatch(finding, row);
    // The application's own writes go into a shadow column, which takes any length.
    if (finding.output.limit?.column !== finding.output.codec.form.column)
      refuseTooLong(finding.output, finding.stored);
  }
}

/** In ascending order. */
function rowsIn(findings: readonly Finding[], length: number): number[] {
  const isChanged = new Uint8Array(length);
  for (const finding of findings) for (const row of finding.rows) isChanged[row] = 1;
  const changed: number[] = [];
  for (let row = 0; row < length; row++) if (isChanged[row]) changed.push(row);
  return changed;
}

/** Mends the forms, all or none. Returns whether no row was left out for being busy. */
export async function fillRows(recipes: readonly Recipe[], part: Part, rows: WritableRows): Promise<boolean> {
  const findings = compare(recipes, rows).filter((finding) => finding.rows.length > 0);
  for (const finding of findings) {
    const taken =
      finding.output.replaces === 'nulls' ? finding.rows.find((row) => finding.stored[row] !== null) : undefined;
    if (taken !== undefined) throw mismatch(finding, taken);
    refuseTooLong(finding.output, finding.right, finding.rows);
  }
  const changed = rowsIn(findings, rows.length);
  if (changed.length === 0) return true;
  const values = findings.map(({ stored, rows: wrong, right }) => {
    let next = 0;
    return changed.map((row) => (wrong[next] === row ? right[next++] : stored[row]) ?? null);
  });
  const columns = findings.map(({ output }) => output.codec.form.column);
  try {
    return (await rows.write(changed, columns, values)) === changed.length;
  } catch (error) {
    if (!part.unit.sql.isRefusal(error)) throw error;
    const cause = 'is refused by a type, a constraint or an index, here or in a row close after it.';
    throw new BadValue('RowRejected', changed[0] ?? 0, columns.join(' or '), `${cause} Relax that, or mend the rows.`);
  }
}
