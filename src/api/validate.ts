import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import { findViolation, type Violation } from './cel.ts';
import { RalError } from './errors.ts';
import type { Kind, Resource } from './kinds.ts';
import {
  ALL_KINDS,
  BASE64_PATTERN,
  isMapping,
  NAME_PATTERN,
  type Schema,
  SECRET_KEY_PATTERN,
  schemaOf,
  withDefaults,
} from './resource-schema.ts';

/** Its message never quotes a value, which might be a password. */
export class InvalidResourceError extends RalError {
  /** The fields and list positions that lead to the mistake. */
  readonly path: string[];

  constructor(subject: string, { path, message }: Violation) {
    const field = path.map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`)).join('');
    super('Syntax', `${[subject, field.slice(1), message].filter(Boolean).join(': ')}.`);
    this.path = path;
  }
}

const ajv = new Ajv({
  strict: false,
  verbose: true,
  meta: false,
  // Optimizing a kind's validator takes longer than all its runs.
  code: { optimize: false },
  validateSchema: false,
  formats: { 'date-time': /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/ },
});

const TYPE_REMEDIES: Record<string, string> = {
  string: 'must be a string; put it in quotes',
  integer: 'must be a whole number, without quotes',
  boolean: 'must be true or false, without quotes',
  array: 'must be a list',
  object: 'must be a mapping of names to values',
};

const PATTERN_REMEDIES: Record<string, string> = {
  [NAME_PATTERN]: 'must be lower-case letters, digits, "-" and ".", with a letter or digit at each end',
  [SECRET_KEY_PATTERN]: 'keys must be letters, digits, "-", "_" and "."',
  [BASE64_PATTERN]: 'must be base64; put plain text under stringData',
};

function explain({ keyword, instancePath, params, parentSchema, message }: ErrorObject): Violation {
  const steps = instancePath.split('/').slice(1);
  const path = steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const fields: Record<string, Schema> = parentSchema?.properties ?? {};
  switch (keyword) {
    case 'additionalProperties':
      return {
        path: [...path, params.additionalProperty],
        message: `is not a known field; use one of ${Object.keys(fields).join(', ')}`,
      };
    case 'required': {
      const meaning = fields[params.missingProperty]?.description?.replace(/\.$/, '');
      return { path: [...path, params.missingProperty], message: `is missing; add it${meaning ? `. ${meaning}` : ''}` };
    }
    case 'enum':
      return { path, message: `must be ${params.allowedValues.join(' or ')}` };
    case 'type':
      return { path, message: TYPE_REMEDIES[params.type] ?? `must be of type ${params.type}` };
    case 'pattern':
      return { path, message: PATTERN_REMEDIES[params.pattern] ?? `must match ${params.pattern}` };
    default:
      return { path, message: message?.replace('NOT', 'not') ?? 'is not valid' };
  }
}

function spelledAs<T extends string>(known: readonly T[], word: string): T | undefined {
  return known.find((each) => each === word) ?? known.find((each) => each.toLowerCase() === word.toLowerCase());
}

/** A copy without nulls, which Kubernetes drops too, and with fields and choices in the schema's letter case. */
function tidy(schema: Schema, value: unknown): unknown {
  if (typeof value === 'string') return (schema.enum && spelledAs(schema.enum, value)) ?? value;
  if (Array.isArray(value)) return value.map((item) => tidy(schema.items ?? {}, item));
  if (!isMapping(value)) return value;
  const fields = new Map(Object.entries(schema.properties ?? {}));
  const entries = Object.entries(value).filter(([, item]) => item !== null && item !== undefined);
  const taken = new Set(entries.map(([key]) => key));
  return Object.fromEntries(
    entries.map(([key, item]) => {
      const respelled = fields.has(key) ? key : spelledAs([...fields.keys()], key);
      const name = respelled === undefined || taken.has(respelled) ? key : respelled;
      taken.add(name);
      return [name, tidy(fields.get(name) ?? {}, item)];
    }),
  );
}

function kindOf(value: unknown): Kind {
  if (!isMapping(value)) {
    throw new InvalidResourceError('', { path: [], message: 'A resource must be a mapping with a kind and metadata' });
  }
  const written = value[spelledAs(Object.keys(value), 'kind') ?? 'kind'];
  const kind = typeof written === 'string' ? spelledAs(ALL_KINDS, written) : undefined;
  if (kind) return kind;
  throw new InvalidResourceError('', { path: ['kind'], message: `must be one of ${ALL_KINDS.join(', ')}` });
}

function subjectOf(kind: Kind, resource: { metadata?: unknown }): string {
  const name = isMapping(resource.metadata) ? resource.metadata.name : undefined;
  return typeof name === 'string' ? `${kind} ${name.slice(0, 253)}` : kind;
}

/** Checks the CEL rules, those about changes too if there is an earlier version. Both must have their defaults. */
export function checkRules(resource: Resource, earlier?: Resource): void {
  const violation = findViolation(schemaOf(resource.kind), resource, earlier);
  if (violation) throw new InvalidResourceError(subjectOf(resource.kind, resource), violation);
}

/** A tidied copy of a resource that the API server would accept. Defaults are left for a store to fill in. */
export function validateResource(value: unknown): Resource {
  const kind = kindOf(value);
  const schema = schemaOf(kind);
  const resource = { ...(tidy(schema, value) as object), kind } as Resource;
  // ajv keeps what it has compiled.
  const fits: ValidateFunction = ajv.compile(schema);
  const [error] = fits(resource) ? [] : (fits.errors ?? []);
  if (error) throw new InvalidResourceError(subjectOf(kind, resource), explain(error));
  checkRules(withDefaults(schema, resource));
  return resource;
}
