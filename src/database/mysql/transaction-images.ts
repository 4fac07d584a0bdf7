// A row's image is its values with commas between: N for NULL, or else the server's own bytes in hexadecimal.
import { exactJson } from './json.ts';
import { quoteName } from './sql.ts';

export interface ImageColumn {
  name: string;
  dataType: string;
  charset: string | null;
}

const BYTES = /binary$|blob$|^(geom|multi)|^(point|linestring|polygon|vector)$/;
const NUMBER = /int$|^(decimal|float|double|bit)$/;

const isBytes = ({ dataType, charset }: ImageColumn): boolean =>
  !NUMBER.test(dataType.replace(/point$/, '')) && (charset !== null || BYTES.test(dataType));

function bytesOf(column: ImageColumn, value: string): string {
  if (isBytes(column)) return `CAST(${value} AS BINARY)`;
  const exact = {
    // It prints six digits, and as a DOUBLE all that it has.
    float: `${value} * 1e0`,
    bit: `${value} + 0`,
    // Its text depends on the client's time zone, and may stand for two moments.
    timestamp: `CAST(COALESCE(UNIX_TIMESTAMP(${value}), 0) AS DECIMAL(20, 6))`,
  }[column.dataType];
  return `CAST(${exact ?? value} AS CHAR CHARACTER SET utf8mb4)`;
}

/** An expression. It is NULL if the image would exceed max_allowed_packet. */
export function imageOf(columns: readonly ImageColumn[], row: string): string {
  const fields = columns.map((column) => {
    const value = `${row}.${quoteName(column.name)}`;
    return `IF(${value} IS NULL, 'N', HEX(${bytesOf(column, value)}))`;
  });
  return `CONCAT(${fields.join(", ',', ")})`;
}

/** An expression for the same image under other columns, of which the new ones are NULL. */
export function reshaped(image: string, was: readonly ImageColumn[], is: readonly ImageColumn[]): string {
  const fields = is.map(({ name }) => {
    const place = was.findIndex((column) => column.name === name) + 1;
    return place > 0 ? `SUBSTRING_INDEX(SUBSTRING_INDEX(${image}, ',', ${place}), ',', -1)` : `'N'`;
  });
  return `CONCAT(${fields.join(", ',', ")})`;
}

function literalOf(column: ImageColumn, hex = 'N'): string {
  if (hex === 'N') return 'NULL';
  if (isBytes(column)) return `_${column.charset ?? 'binary'} x'${hex}'`;
  if (column.dataType === 'json') return exactJson(Buffer.from(hex, 'hex')) ?? `_utf8mb4 x'${hex}'`;
  const text = Buffer.from(hex, 'hex').toString();
  if (column.dataType === 'timestamp' && /^[\d.]+$/.test(text))
    return /[1-9]/.test(text) ? `FROM_UNIXTIME(${text})` : `'0000-00-00'`;
  // A number that is compared as text would be compared as a DOUBLE.
  return NUMBER.test(column.dataType) && /^[-+.\de]+$/.test(text) ? text : `_utf8mb4 x'${hex}'`;
}

/** By column name, the literals that give an image's values back under the time zone UTC. */
export function literalsOf(columns: readonly ImageColumn[], image: string): Map<string, string> {
  if (!/^[\dA-FN,]*$/.test(image)) throw new Error('An undo record has been edited.');
  const fields = image.split(',');
  return new Map(columns.map((column, at) => [column.name, literalOf(column, fields[at])]));
}

/** For a person to read. */
export function printedKey(image: string): string {
  const values = image.split(',').map((hex) => {
    const text = Buffer.from(hex, 'hex').toString();
    return /[\p{Cc}\uFFFD]/u.test(text) ? `0x${hex}` : text;
  });
  return `(${values.join(',')})`;
}
