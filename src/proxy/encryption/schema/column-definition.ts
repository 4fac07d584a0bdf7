// One logical column's definition, as the definitions of its forms. Both engines' DDL is read by its tokens.
import { formType } from '../../../rules/ciphers/form-type.ts';
import { type LogicalType, logicalType } from '../../../rules/ciphers/logical-type.ts';
import type { Command } from '../../sql/schema/command.ts';
import type { Span, Tokens } from '../../sql/syntax/tokens.ts';
import { encryptionEngine } from '../engine.ts';
import { isTextual } from '../given.ts';
import { constantText, type LiveForm, type LogicalColumn } from '../logical-table.ts';

const OPTIONS =
  /^(not|null|default|unique|primary|constraint|check|references|collate|charset|generated|as|comment|auto_increment|storage|compression|first|after|on|invisible)$/;

const EXACT_COLLATION = /collate[\s=]*(["'`]?\w+_bin\b|"(C|POSIX|default)")/i;

/** What follows the name, cut before each option. The first part is the type. */
function partsOf(tokens: Tokens, { from, to }: Span): Span[] {
  const starts = [from];
  for (let token = from + 1; token < to; token = tokens.after(token)) {
    const [before, word] = [tokens.word(token - 1), tokens.word(token)];
    const goesOn = /^(not|nulls|default|constraint|after)$/.test(before) || tokens.word(token - 2) === 'constraint';
    if (!goesOn && (OPTIONS.test(word) || (word === 'character' && tokens.word(token + 1) === 'set')))
      starts.push(token);
  }
  return starts.map((start, at) => ({ from: start, to: starts[at + 1] ?? to }));
}

function agreedType({ context, tokens }: Command, column: LogicalColumn, written: string): LogicalType {
  const declared = logicalType(written, tokens.syntax.engine);
  if (!column.entry.dataType && column.plain) return declared;
  const { type } = column;
  if ((['kind', 'size', 'scale', 'unsigned'] as const).every((key) => declared[key] === type[key])) return type;
  const remedy = `Give it DATA_TYPE='${written}' in the encrypt rule.`;
  if (type.kind !== 'text' || !isTextual(declared.kind))
    throw column.refusal(`has the type ${type.name} in its rule`, remedy);
  context.notice(`The encrypted column ${column.name} will have the type text, as its rule gives no other. ${remedy}`);
  return type;
}

/** Ciphertext has no collation, so one that was asked for is refused, and MySQL's default is worth a warning. */
function checkCollation({ context, tokens }: Command, column: LogicalColumn, options: readonly Span[]): void {
  const own = options.find(({ from }) => tokens.word(from) === 'collate');
  if (own && !EXACT_COLLATION.test(tokens.slice(own)))
    throw column.refusal('is compared exactly, which this collation may not do', 'Leave out COLLATE.');
  if (tokens.syntax.engine !== 'MySQL' || EXACT_COLLATION.test(tokens.slice(tokens.all))) return;
  context.notice(
    `The encrypted column ${column.name} is compared exactly: letter case, accents and trailing spaces count.`,
  );
}

export function lookupOf(column: LogicalColumn): LiveForm {
  if (column.lookup) return column.lookup;
  throw column.refusal('is stored differently each time, so no index can find it', 'Give it an assisted-query column.');
}

/** The SQL of a default in one form. */
export function defaultIn(
  { syntax }: Tokens,
  column: LogicalColumn,
  type: LogicalType,
  sql: string,
  form: LiveForm,
): string {
  const text = constantText(sql, syntax);
  if (text === undefined) throw column.refusal('can have a constant default only', 'Give the value in each INSERT.');
  if (!form.cipher) return sql;
  const [stored] = form.cipher.encrypt([text === null ? null : column.reading(() => type.canonical(text))]);
  return typeof stored === 'string' && form.role !== 'Stamp' ? syntax.quoteText(stored) : 'NULL';
}

/** An option as one form has it, if it does. */
function optionIn(
  tokens: Tokens,
  column: LogicalColumn,
  type: LogicalType,
  option: Span,
  form: LiveForm,
): string | false {
  const { from, to } = option;
  const sql = tokens.slice(option);
  const word = tokens.word(tokens.word(from) === 'constraint' ? from + 2 : from);
  if (word === 'default')
    return `DEFAULT ${defaultIn(tokens, column, type, tokens.slice({ from: from + 1, to }), form)}`;
  if (/^(unique|primary)$/.test(word)) return form === lookupOf(column) && sql;
  if (/^(not|null)$/.test(word)) return form === column.read && sql;
  if (word === 'comment') return form === column.shown && sql;
  if (/^(collate|charset|character)$/.test(word)) return !form.cipher && sql;
  if (/^(first|after)$/.test(word)) return sql;
  throw column.refusal(`cannot be declared with ${word.toUpperCase()}`, 'Leave that out, or do it in the application.');
}

/** `span` is what follows the name. */
export function formDefinitions(command: Command, column: LogicalColumn, span: Span): string[] {
  const { tokens } = command;
  const [written = span, ...options] = partsOf(tokens, span);
  const type = agreedType(command, column, tokens.slice(written));
  if (column.isSealed && isTextual(type.kind)) checkCollation(command, column, options);
  const engine = encryptionEngine(tokens.syntax);
  return column.forms.map((form) => {
    const length = form.cipher?.storedLength(type.maxBytes ?? 2 ** 31);
    const given = form.dataType && formType(form.column, form.dataType, tokens.syntax.engine).name;
    const stored = length === undefined ? tokens.slice(written) : engine.formType(form, length, given);
    const kept = options.flatMap((option) => optionIn(tokens, column, type, option, form) || []);
    return [tokens.syntax.quoteName(form.column), stored, ...kept].join(' ');
  });
}
