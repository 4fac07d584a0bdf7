import { type Call, RequestWriter } from '../call.ts';
import { collect, type Reply, run } from '../replies.ts';
import type { Operand } from '../routing/operand.ts';
import type { Query } from '../routing/query.ts';
import { type Column, type Relation, spell } from '../routing/relation.ts';
import type { Template } from '../syntax/template.ts';

export interface Cell {
  template: Template;
  operand?: Operand;
  /** It must be computed once, as it reads tables or sequences, or would differ between copies. */
  isComputed?: boolean;
}

export const DEFAULT_CELL: Cell = { template: ['DEFAULT'] };

export function textOf(cell: Cell | undefined): string | null {
  return cell?.operand && 'constant' in cell.operand ? cell.operand.constant.text : null;
}

/** Whether the proxy, and not each node, fills a column that a statement leaves to its default. */
export function fillsDefault({ generatedKey, keys, isSharded }: Relation, column: Column): boolean {
  return (
    column === generatedKey || column.autoIncrement || keys.includes(column) || (!isSharded && column.defaultVaries)
  );
}

/** Runs a query that is made of a statement's parts, as if the client had sent it. */
export async function runPart(query: Query, template: Template, call: Call, format: number): Promise<Reply> {
  const writer = new RequestWriter(call);
  const sql = writer.render(template, (position) => {
    const { range, relation } = query.table(position);
    return (range.inh ? '' : 'ONLY ') + spell(relation.name, query.dialect);
  });
  const { bound } = writer.request('', sql, [format]);
  return collect(run(call.context, await query.shape.parseQuery(sql).route(call.context, bound)));
}
