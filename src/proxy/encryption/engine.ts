import type { LogicalType } from '../../rules/ciphers/logical-type.ts';
import type { SqlError } from '../errors.ts';
import type { Column, Relation } from '../sql/routing/relation.ts';
import type { Bound, Context } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import type { Template } from '../sql/syntax/template.ts';
import type { Field } from '../wire/messages.ts';
import type { Value } from './given.ts';
import type { LiveForm, LogicalColumn } from './logical-table.ts';
import { MYSQL } from './mysql/engine.ts';
import { POSTGRES } from './postgres/engine.ts';

/** What encryption needs of an engine, beyond its syntax. */
export interface EncryptionEngine {
  parameter(bound: Bound, position: number, isList: boolean): Value;
  /** Throws unless the session's character sets give the proxy the text that the client meant. */
  checkText(text: string, context: Context): void;
  /** Throws an InvalidValueError where the database would neither store this nor fail. */
  checkStored(form: LiveForm, stored: string | null): void;
  /** For an InvalidValueError. */
  valueError(sqlState: string, message: string): SqlError;
  /** For a statement that is only described: an expression for a form's column that gives its parameters their type. */
  typed(value: Template, type: LogicalType, form: LiveForm, isList: boolean): Template;
  /** A result column, as it would be if it were the logical one. */
  field(stored: Field, column: LogicalColumn): Field;
  /** From canonical text to a result's value in the format. */
  encoder(type: LogicalType, format: number, context: Context): (text: string) => Buffer;
  /** Whether the column's collation tells all texts apart. */
  comparesBytes(column: Column): boolean;
  /** Makes a comparison with the text go by bytes, whatever the collation. */
  asBytes(text: Template): Template;
  /** The SQL type of a form that is at most so many characters long. `given` is its rule's. */
  formType(form: LiveForm, length: number, given: string | undefined): string;
  /** The tables that it is a partition of, or inherits from. */
  ancestors(context: Context, table: Relation): Promise<string[]>;
  /** The SQL of a view, and of the views under it. */
  viewText(context: Context, view: Relation): Promise<string>;
}

export function encryptionEngine({ engine }: Syntax): EncryptionEngine {
  return engine === 'MySQL' ? MYSQL : POSTGRES;
}
