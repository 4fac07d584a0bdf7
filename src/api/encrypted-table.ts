import { type Static, Type } from '@sinclair/typebox';
import { algorithmFields, choice, count, identifier, object, secretKeyRef, text } from './schema.ts';

const FormSchema = object('A physical column that holds one form of a logical column.', {
  column: identifier('Its name.'),
  role: choice(
    'Plain is the value itself, Cipher its ciphertext; Assisted serves =, and Like serves LIKE. ' +
      'Stamp tells the database, around a job, that the proxy of a write knew the present forms.',
    ['Plain', 'Cipher', 'Assisted', 'Like', 'Stamp'],
  ),
  use: choice('Hidden is neither written nor shown. Write is kept current. Read is also complete, and answers.', [
    'Hidden',
    'Write',
    'Read',
  ]),
  dataType: Type.Optional(text('The type to make it with. If left out, one that holds every value.')),
  algorithm: Type.Optional(
    object('How a value takes this form. Plain has none.', {
      ...algorithmFields,
      keysSecretRef: Type.Optional(secretKeyRef("The secret properties as JSON, in the operator's immutable copy.")),
    }),
  ),
});
export type Form = Static<typeof FormSchema>;
export type FormAlgorithm = NonNullable<Form['algorithm']>;

const EncryptedColumnSchema = object('A logical column. Of Plain and Cipher, exactly one form has the use Read.', {
  name: identifier('The name that applications use.'),
  dataType: Type.Optional(text("Its type. If left out, the plain column's, or else text.")),
  follows: Type.Optional(
    Type.Array(identifier('A logical column.'), {
      description: 'The columns that stand before it, which keeps its place once its first form is dropped.',
      maxItems: 4096,
    }),
  ),
  forms: Type.Array(FormSchema, { description: 'Its physical columns. A rotation has two of a role.', maxItems: 64 }),
});
export type EncryptedColumn = Static<typeof EncryptedColumnSchema>;

export const EncryptedTableSchema = object('How the encrypted columns of one logical table are stored.', {
  name: identifier('The logical table.'),
  revision: Type.Optional(count('Goes up with every change, and is recorded in the database first.')),
  columns: Type.Array(EncryptedColumnSchema, { description: 'Its encrypted columns, if any are left.', maxItems: 256 }),
});
export type EncryptedTable = Static<typeof EncryptedTableSchema>;
