import { RalError } from '../../api/errors.ts';
import type { Engine } from '../../api/storage-unit.ts';
import { logicalType } from './logical-type.ts';

/** Throws unless the type can hold a ciphertext or a digest. Only a name that this returns goes into DDL. */
export function formType(column: string, type: string, engine: Engine): { name: string; length: number | undefined } {
  try {
    const { name, kind, size, maxBytes } = logicalType(type, engine);
    if (kind === 'text' || kind === 'varchar' || kind === 'char') return { name, length: size ?? maxBytes };
  } catch {
    // The message below is the better one.
  }
  throw new RalError('InvalidRule', `The column ${column} has the type ${type}. Make it text or varchar.`);
}
