import { RalError } from '../../api/errors.ts';
import { KINDS, type RalKind, type Resource, type ResourceOf } from '../../api/kinds.ts';
import { API_VERSION } from '../../api/resource.ts';
import type { Catalog, Edit } from '../catalog.ts';
import type { Scope } from '../lookup.ts';
import { checkBounds } from './bounds.ts';

const NO_DELETION = 'A manifest cannot delete anything: remove it from Git, or run this statement with `ral exec`.';

/** Gathers the edits of one statement, and lets each clause see those of the clauses before it. */
export class Draft implements Scope {
  catalog: Catalog;
  database: string | undefined;
  readonly protocol: Scope['protocol'];
  readonly offline: boolean;
  readonly refusesPasswords: boolean;
  readonly imports: Scope['imports'];
  readonly edits: Edit[] = [];
  readonly warnings: string[] = [];

  constructor({ catalog, database, protocol, offline = false, refusesPasswords = false, imports }: Scope) {
    this.catalog = catalog;
    this.database = database;
    this.protocol = protocol;
    this.offline = offline;
    this.refusesPasswords = refusesPasswords;
    this.imports = imports;
  }

  /** Putting a resource unchanged marks it as one that the statement is about. */
  put(resource: Resource): void {
    if (resource.kind !== 'Secret' && resource.kind !== 'Lease') {
      checkBounds(KINDS[resource.kind].spec, resource.spec, 'spec');
    }
    this.#record({ action: 'put', resource });
  }

  /** A number is added if another resource has the name that is wished for. */
  freeName(kind: RalKind, wishedName: string): string {
    if (this.catalog.named(kind, wishedName)?.metadata.deletionTimestamp) {
      throw new RalError('WrongState', `${kind} ${wishedName} is still being deleted. Try again when it is gone.`);
    }
    let name = wishedName;
    for (let attempt = 2; this.catalog.named(kind, name); attempt++) name = `${wishedName}-${attempt}`;
    return name;
  }

  create<K extends RalKind>(kind: K, wishedName: string, spec: ResourceOf<K>['spec']): void {
    const name = this.freeName(kind, wishedName);
    this.put({ apiVersion: API_VERSION, kind, metadata: { name }, spec } as Resource);
  }

  delete(resource: Resource): void {
    if (this.offline && this.catalog.original(resource)) {
      throw this.cannotDelete(`${resource.kind} ${resource.metadata.name}`);
    }
    this.#record({ action: 'delete', resource });
  }

  warn(message: string): void {
    this.warnings.push(message);
  }

  /** The error for an edit of something that is not in the catalog. */
  cannotEdit(what: string, unknown: RalError): RalError {
    return this.offline ? this.outOfSight(what) : unknown;
  }

  outOfSight(what: string): RalError {
    const remedy = 'Pass its manifest with --with, or run this statement with `ral exec`.';
    return new RalError('OutOfSight', `This statement edits ${what}, which the script does not make. ${remedy}`);
  }

  cannotDelete(what: string): RalError {
    return new RalError('OutOfSight', `This statement deletes ${what}, which the script does not make. ${NO_DELETION}`);
  }

  /** For a deletion of something that is not in the catalog. Offline, IF EXISTS does not settle it. */
  skipAbsent(what: string, ifExists: boolean, unknown: RalError): void {
    if (this.offline) throw this.cannotDelete(what);
    if (!ifExists) throw unknown;
  }

  #record(edit: Edit): void {
    this.edits.push(edit);
    this.catalog = this.catalog.with(edit);
  }
}

/** For the definitions of one statement. */
export function refuseRepeats<Field extends string>(
  definitions: readonly Record<Field, string>[],
  field: Field,
  what: string,
  code: RalError['code'] = 'DuplicateRule',
): void {
  const seen = new Set<string>();
  for (const { [field]: name } of definitions) {
    if (seen.has(name)) throw new RalError(code, `The ${what} ${name} is listed twice. List it once.`);
    seen.add(name);
  }
}
