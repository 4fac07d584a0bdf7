import {
  type SchemaOptions,
  type Static,
  type TInteger,
  type TObject,
  type TProperties,
  type TString,
  type TUnsafe,
  Type,
} from '@sinclair/typebox';

/** A rule in the Common Expression Language, as a CRD holds it. */
export interface CelRule {
  rule: string;
  message: string;
}

export function cel(...rules: CelRule[]): SchemaOptions {
  return { 'x-kubernetes-validations': rules };
}

export function immutable(remedy: string): SchemaOptions {
  return cel({ rule: 'self == oldSelf', message: `cannot be changed; ${remedy}` });
}

export function object<T extends TProperties>(description: string, fields: T, options?: SchemaOptions): TObject<T> {
  return Type.Object(fields, { description, additionalProperties: false, ...options });
}

export function text(description: string, options?: SchemaOptions): TString {
  return Type.String({ description, ...options });
}

/** The name of something in a database or in RAL, exactly as spelled. */
export function identifier(description: string, options?: SchemaOptions): TString {
  return text(description, { minLength: 1, maxLength: 128, ...options });
}

export function timestamp(description: string): TString {
  return text(description, { format: 'date-time' });
}

export function count(description: string, options?: SchemaOptions): TInteger {
  return Type.Integer({ description, minimum: 0, ...options });
}

export function choice<const T extends string>(
  description: string,
  values: readonly T[],
  options?: SchemaOptions,
): TUnsafe<T> {
  return Type.Unsafe<T>({ type: 'string', enum: values, description, ...options });
}

export function stringMap(description: string): TUnsafe<Record<string, string>> {
  return Type.Unsafe<Record<string, string>>({ type: 'object', additionalProperties: { type: 'string' }, description });
}

export const algorithmFields = {
  type: identifier('The name of the algorithm, in any letter case.'),
  properties: Type.Optional(stringMap('Settings of the algorithm. Values are strings, so quote numbers.')),
};

export function algorithm(description: string): TObject<typeof algorithmFields> {
  return object(description, algorithmFields);
}
export type Algorithm = Static<ReturnType<typeof algorithm>>;

const secretKeyFields = {
  name: text('The name of a Secret in the same namespace.', { minLength: 1, maxLength: 253 }),
  key: text('The key inside that Secret.', { minLength: 1, maxLength: 253 }),
};

export function secretKeyRef(description: string): TObject<typeof secretKeyFields> {
  return object(description, secretKeyFields);
}
export type SecretKeyRef = Static<ReturnType<typeof secretKeyRef>>;

export const databaseField = identifier(
  'The logical database that this belongs to: the spec.name of a LogicalDatabase.',
  immutable('create another resource instead'),
);
