import type { Engine } from '../../../api/storage-unit.ts';

export interface Lifted {
  /** Equal for texts that differ only in their literals. */
  key: string;
  /** As written. */
  literals: string[];
}

/** How an engine's SQL is cut into tokens, and how it spells names and values. */
export interface Syntax {
  readonly engine: Engine;
  tokenEnd(text: string, start: number): number;
  isBlank(text: string, start: number): boolean;
  /** Whether a token is a literal that `lift` takes out. */
  isLiftable(text: string, start: number, end: number): boolean;
  lift(text: string): Lifted;
  /** The number of the parameter that a token is, if it is one, after `count` others. */
  parameterAt(text: string, start: number, end: number, count: number): number | undefined;
  /** The value of a lifted literal, if it is a string. */
  stringOf(literal: string): string | undefined;
  quoteName(name: string): string;
  quoteText(text: string): string;
  parameter(number: number): string;
  /** The name of a column as trees and relations have it. */
  fold(column: string): string;
}
