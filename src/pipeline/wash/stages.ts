// The forms at each stage of a change. Pure.
import type { EncryptedColumn, Form } from '../../api/encrypted-table.ts';
import {
  columnNamed,
  isComplete,
  liveForms,
  namesOf,
  sameForm,
  shadowOf,
  using,
  withForms,
  withOnly,
} from './forms.ts';
import type { Change, Stage, Storage } from './record.ts';

/** The way of one logical column. */
export interface Route {
  before: EncryptedColumn;
  /** The final forms. */
  target: Form[];
  /** The same, with a shadow for each whose column is still in use. */
  interim: Form[];
  /** The final forms that have a shadow. */
  displaced: Form[];
  /** The interim forms that are not written yet. */
  incoming: Form[];
  /** The old forms that are not among the final ones. */
  outgoing: Form[];
}

export function routesOf({ before, target }: Pick<Change, 'before' | 'target'>): Route[] {
  return target.columns.map((column) => {
    const earlier = columnNamed(before, column.name) ?? column;
    const [old, final] = [liveForms(earlier), liveForms(column)];
    const isNew = (form: Form): boolean => !old.some((each) => sameForm(each, form));
    const displaced = final.filter((form) => isNew(form) && namesOf(old).includes(form.column));
    const interim = final.map((form) => (displaced.includes(form) ? shadowOf(form) : form));
    const outgoing = old.filter((form) => !final.some((each) => sameForm(each, form)));
    return { before: earlier, target: final, interim, displaced, incoming: interim.filter(isNew), outgoing };
  });
}

const all = (use: Form['use'], forms: readonly Form[]): Form[] => forms.map((form) => using(use, form));

/** The live forms. Of two in one physical column, the later counts. */
function formsAt(stage: Stage, { before, target, interim, displaced, incoming, outgoing }: Route): Form[] {
  switch (stage) {
    case 'Announced':
      return [...liveForms(before), ...all('Hidden', incoming)];
    case 'Writing':
    case 'Verified':
    case 'Undoing':
      return [...liveForms(before), ...all('Write', incoming)];
    case 'Switched':
    case 'Committed':
      return [...all('Write', outgoing), ...interim];
    case 'Refilling':
      return [...all('Write', [...outgoing, ...displaced]), ...interim];
    case 'Returned':
      return [...all('Write', [...outgoing, ...interim]), ...target];
    case 'Ending':
      return target;
  }
}

export function columnsAt(stage: Stage, change: Change, present: readonly EncryptedColumn[]): EncryptedColumn[] {
  const routes = routesOf(change);
  return present.map((column) => {
    const route = routes.find(({ before }) => before.name === column.name);
    if (!route) return column;
    const forms = new Map(formsAt(stage, route).map((form) => [form.column, form]));
    return withOnly(column, [...forms.values()]);
  });
}

/** The columns as they were, with what the change has made Hidden. */
export function columnsUndone({ before }: Change, present: readonly EncryptedColumn[]): EncryptedColumn[] {
  return present.map((column) => withOnly(column, liveForms(columnNamed(before, column.name) ?? column)));
}

/** A form that the change found complete is never overwritten. */
export function wasComplete(before: Storage, route: Route, form: Form): boolean {
  return liveForms(route.before).some((old) => sameForm(old, form) && isComplete(before, old));
}

export function withStamps(
  change: Change,
  columns: EncryptedColumn[],
  stamp: (name: string) => Form,
): EncryptedColumn[] {
  return columns.map((column) =>
    columnNamed(change.target, column.name) ? withForms(column, [stamp(column.name)]) : column,
  );
}
