import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { type CustomResource, statusFields } from './resource.ts';
import {
  algorithmFields,
  cel,
  databaseField,
  identifier,
  immutable,
  object,
  type SecretKeyRef,
  secretKeyRef,
  text,
} from './schema.ts';

/** The properties of algorithms that are keys or salts. */
const SECRET_PROPERTIES = [
  'aes-gcm-key',
  'aes-key-value',
  'hmac-key',
  'rc4-key-value',
  'salt',
  'sm3-salt',
  'sm4-iv',
  'sm4-key',
];

const KeyedAlgorithmSchema = object(
  'How a value takes this form.',
  {
    ...algorithmFields,
    secretProperties: Type.Optional(
      Type.Unsafe<Record<string, SecretKeyRef>>({
        type: 'object',
        additionalProperties: secretKeyRef('Where the value is kept.'),
        description: 'Keys and salts by property, each as the name and key of a Secret.',
      }),
    ),
  },
  cel({
    rule: `!has(self.properties) || !(${SECRET_PROPERTIES.map((name) => `'${name}' in self.properties`).join(' || ')})`,
    message: 'a key or salt belongs in a Secret; name it under secretProperties',
  }),
);
export type KeyedAlgorithm = Static<typeof KeyedAlgorithmSchema>;

const dataType = (description: string): ReturnType<typeof text> => text(description, { minLength: 1, maxLength: 128 });

const physical = {
  column: identifier('Its name. A missing column is added.'),
  dataType: Type.Optional(dataType('The type to add it with. If left out, one that holds every value.')),
};
const derived = { ...physical, algorithm: KeyedAlgorithmSchema };

export const queryWithCipherColumn = Type.Optional(
  Type.Boolean({ description: 'False lets the plain column answer, where there is one. Defaults to true.' }),
);

const RuleColumnSchema = object('A logical column, and the physical columns that store it.', {
  name: identifier('The name that applications use.'),
  dataType: Type.Optional(dataType("Its type. A plain column's own goes first. If there is neither, text.")),
  plain: Type.Optional(object('Holds the value itself. Defaults to a column with the logical name, if any.', physical)),
  cipher: object('Holds the ciphertext.', derived),
  assistedQuery: Type.Optional(object('Holds a digest by which = and IN find rows.', derived)),
  likeQuery: Type.Optional(object('Holds a digest by which LIKE finds rows.', derived)),
  queryWithCipherColumn: { ...queryWithCipherColumn, description: "Overrides the table's setting." },
  exactMatch: Type.Optional(
    Type.Boolean({
      description:
        'Lets the cipher, which compares text exactly, take over from a plain column whose collation does not.',
    }),
  ),
});
export type RuleColumn = Static<typeof RuleColumnSchema>;

export const RuleColumnsSchema = Type.Array(RuleColumnSchema, {
  description: 'The encrypted columns.',
  minItems: 1,
  maxItems: 256,
});

const Spec = object('How the columns of one logical table should be encrypted.', {
  database: databaseField,
  table: identifier('The logical table.', immutable('create another EncryptRule')),
  columns: RuleColumnsSchema,
  queryWithCipherColumn,
});
export type EncryptRuleSpec = Static<typeof Spec>;

const Status = object('The observed state. What is live is in the Topology, under encryptedTables.', {
  ...statusFields,
  answering: Type.Optional(text('Which form answers queries: Plain, Cipher, or Mixed where the columns differ.')),
});

export type EncryptRule = CustomResource<'EncryptRule', EncryptRuleSpec, Static<typeof Status>>;

export const encryptRule: KindDefinition = {
  plural: 'encryptrules',
  shortName: 'encr',
  description: 'The encrypted columns of one logical table. An edit never makes stored values unreadable.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Database', type: 'string', jsonPath: '.spec.database' },
    { name: 'Table', type: 'string', jsonPath: '.spec.table' },
    { name: 'Answering', type: 'string', jsonPath: '.status.answering' },
  ],
};
