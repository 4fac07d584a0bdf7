import type { RangeVar } from 'libpg-query';
import type { Call } from '../../sql/call.ts';
import type { Relation } from '../../sql/routing/relation.ts';
import type { Syntax } from '../../sql/syntax/syntax.ts';
import { type Edits, type Template, templateOf } from '../../sql/syntax/template.ts';
import type { Span, Tokens } from '../../sql/syntax/tokens.ts';
import { type EncryptionEngine, encryptionEngine } from '../engine.ts';
import type { LiveForm, LogicalColumn, LogicalTable } from '../logical-table.ts';
import type { Constant } from './constant.ts';

/** The protocols count parameters in 16 bits. */
const MAX_PARAMETERS = 65_535;

/** A value that a statement gives for an encrypted column. */
export interface Input {
  column: LogicalColumn;
  constant: Constant;
  /** What is offered is stored unless it is NULL. */
  use: 'store' | 'offer' | 'seek' | 'seekAny' | 'match';
  /** Of a LIKE. */
  escape?: Constant;
}

/** A place in the physical statement for one form of an input. */
export interface Slot {
  input: Input;
  form: LiveForm;
}

/** What the proxy does to rows that the database could only narrow by their digests. */
export interface Sieve {
  /** The cipher column of each follows the statement's own result columns. */
  patterns: Input[];
  limit?: Constant;
  offset?: Constant;
}

export interface Source {
  relation: Relation;
  table: LogicalTable | undefined;
}

/** A statement on its way from logical columns to physical ones. */
export class Draft {
  readonly tokens: Tokens;
  readonly syntax: Syntax;
  readonly engine: EncryptionEngine;
  /** By the location of the table's name. */
  readonly #sources: ReadonlyMap<number | undefined, Source>;
  /** The statement will only be described, so it keeps its parameters and needs no values. */
  readonly isSpecimen: boolean;
  readonly edits: Edits = new Map();
  /** In templates, each has the number of a literal or a parameter past the statement's own. */
  readonly slots: Slot[] = [];
  readonly ownParameters: number;
  /** The columns that it names, or that a star stands for. */
  readonly mentioned = new Set<LogicalColumn>();
  /** What depends on its literals. Each throws for an execution that is refused. */
  readonly checks: ((call: Call) => void)[] = [];
  sieve: Sieve | undefined;

  constructor(tokens: Tokens, sources: ReadonlyMap<number | undefined, Source>, isSpecimen: boolean) {
    this.tokens = tokens;
    this.syntax = tokens.syntax;
    this.engine = encryptionEngine(tokens.syntax);
    this.#sources = sources;
    this.isSpecimen = isSpecimen;
    this.ownParameters = [...tokens.parameters.values()].reduce((most, number) => Math.max(most, number), 0);
  }

  source({ location }: RangeVar): Source | undefined {
    return this.#sources.get(location);
  }

  template(span: Span): Template {
    return templateOf(this.tokens, span, this.edits);
  }

  replace({ from, to }: Span, pieces: Template): void {
    // A keyword may touch what is replaced, as in LIKE'a'.
    this.edits.set(from, { to, pieces: [this.tokens.gap(from) ? '' : ' ', ...pieces, this.tokens.gap(to) ? '' : ' '] });
  }

  /** After the edits within the span. */
  append(span: Span, pieces: Template): void {
    this.replace(span, [...this.template(span), ...pieces]);
  }

  /** What came as a parameter goes on as one, so that a prepared statement stays one statement. */
  slot(input: Input, form: LiveForm): Template {
    const { column, constant, use } = input;
    const position = this.slots.push({ input, form }) - 1;
    if (this.isSpecimen) {
      const isFirst = this.slots[position - 1]?.input !== input;
      if (!constant.hasParameter || !isFirst) return ['NULL'];
      return this.engine.typed(this.template(constant.span), column.type, form, use === 'seekAny');
    }
    const parameter = this.ownParameters + position + 1;
    return [
      constant.hasParameter && parameter <= MAX_PARAMETERS ? { parameter } : this.tokens.literals.size + position,
    ];
  }
}
