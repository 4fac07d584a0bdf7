import { isJob, jobId } from '../api/jobs.ts';
import { type Difference, specDifferences } from '../ral/difference.ts';
import type { Execution } from '../ral/execute.ts';
import { EXPORT_COLUMNS } from '../ral/show/index.ts';
import type { Cell, ResultSet } from '../ral/show/result.ts';
import { displayWidth } from '../ral/source.ts';
import { yamlDocument } from '../store/format-yaml.ts';
import { oneLine } from './report.ts';

export type OutputFormat = 'table' | 'json' | 'yaml';

const PAST_TENSE = { create: 'created', update: 'configured', delete: 'deleted', keep: 'unchanged' } as const;

function formatDocument(value: unknown, format: 'json' | 'yaml'): string {
  return format === 'json' ? `${JSON.stringify(value, undefined, 2)}\n` : yamlDocument(value);
}

function formatTable({ columns, rows }: ResultSet): string {
  // The YAML of an EXPORT is printed as it is, so that it can be saved. It has no control characters but line ends.
  const [[cell] = []] = rows;
  if (columns === EXPORT_COLUMNS && cell?.endsWith('\n')) return cell;
  const body = rows.map((row) => row.map((cell) => oneLine(cell ?? 'NULL')));
  const widths = columns.map((name, index) =>
    Math.max(name.length, ...body.map((row) => displayWidth(row[index] ?? ''))),
  );
  const line = (cells: string[]): string =>
    cells
      .map((cell, index) => cell + ' '.repeat((widths[index] ?? 0) - displayWidth(cell)))
      .join(' | ')
      .trimEnd();
  const ruler = widths.map((width) => '-'.repeat(width)).join('-+-');
  return [line(columns), ruler, ...body.map(line), `(${rows.length} ${rows.length === 1 ? 'row' : 'rows'})\n`].join(
    '\n',
  );
}

export function formatResults(results: ResultSet[], format: OutputFormat): string {
  if (format === 'table') return results.map(formatTable).join('\n');
  const records = ({ columns, rows }: ResultSet): Record<string, Cell | undefined>[] =>
    rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
  return results.map((result) => formatDocument(records(result), format)).join('');
}

function differenceLines({ path, before, after }: Difference): string[] {
  const line = (sign: string, value: unknown): string[] =>
    value === undefined ? [] : [`  ${sign} ${oneLine(`${path.join('.')}: ${JSON.stringify(value)}`)}\n`];
  return [...line('-', before), ...line('+', after)];
}

/** A Secret has no spec, so only its name is ever shown. A dry run shows what would change in each other resource. */
export function formatChanges(
  { changes, original }: Pick<Execution, 'changes' | 'original'>,
  format: OutputFormat,
  dryRun: boolean,
): string {
  const records = changes.map(({ action, resource }) => ({
    kind: resource.kind,
    name: resource.metadata.name,
    action: PAST_TENSE[action],
    ...(isJob(resource) && { id: jobId(resource) }),
    ...('spec' in resource && action !== 'delete' && { spec: resource.spec }),
    ...('spec' in resource &&
      dryRun && {
        differences: specDifferences(
          action === 'create' ? undefined : original(resource),
          action === 'delete' ? undefined : resource,
        ),
      }),
  }));
  if (format !== 'table') return formatDocument(records, format);
  return records
    .flatMap(({ kind, name, action, id, differences = [] }) => {
      const notes = `${id ? ` (id ${id})` : ''}${dryRun ? ' (dry run)' : ''}`;
      return [`${kind.toLowerCase()}/${name} ${action}${notes}\n`, ...differences.flatMap(differenceLines)];
    })
    .join('');
}
