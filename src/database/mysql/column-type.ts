import type { ValueType } from '../../rules/value.ts';

/** As information_schema.columns has them. */
export interface ColumnType {
  dataType: string;
  columnType: string;
  collation: string | null | undefined;
}

const VALUE_TYPES: Record<string, ValueType> = {
  tinyint: 'int32',
  smallint: 'int32',
  mediumint: 'int32',
  int: 'int32',
  bigint: 'int64',
  decimal: 'decimal',
  uuid: 'uuid',
  date: 'date',
  datetime: 'timestamp',
  timestamp: 'timestamp',
};

/** An unsigned column takes the next wider type, as it does in Connector/J. */
const UNSIGNED: Record<string, ValueType> = { int: 'int64', bigint: 'decimal' };

/** Only under these are equal texts spelled the same, but for trailing spaces. */
const EXACT_COLLATION = /^(utf8(mb[34])?|ascii|latin1)(_nopad|_0900)?_bin$/;

export function valueTypeOf({ dataType, columnType, collation }: ColumnType): ValueType {
  if (/char$|text$/.test(dataType)) {
    const exact = EXACT_COLLATION.exec(collation ?? '');
    if (!exact) return 'other';
    return exact[3] && dataType !== 'char' ? 'text' : 'paddedText';
  }
  return (columnType.includes('unsigned') ? UNSIGNED[dataType] : undefined) ?? VALUE_TYPES[dataType] ?? 'other';
}
