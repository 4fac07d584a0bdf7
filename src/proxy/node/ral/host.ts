import type { Logger } from '../../../runtime/log.ts';
import type { Store } from '../../../store/store.ts';
import type { Configuration } from '../configuration.ts';
import type { Caller } from '../node.ts';
import type { Registration } from '../registration.ts';
import type { SchemaVersions } from '../schema-versions.ts';

/** How long a statement waits. */
export interface Patience {
  /** For the operator, and for this node to hear of the result. */
  operatorMs: number;
  otherNodesMs: number;
}

/** The node, as its RAL statements see it. */
export interface Host {
  instance: string;
  store: Store;
  log: Logger;
  configuration: Configuration;
  registration: Registration;
  schemaVersions: SchemaVersions;
  /** For SHOW COMPUTE NODE MODE. */
  repository: { name: string; properties: Record<string, string> };
  filesDirectory: string | undefined;
  patience: Patience;
}

/** The run of one script. */
export interface Run {
  readonly host: Host;
  readonly caller: Caller;
  /** That of the connection, until the script chooses another. */
  database: string | undefined;
}
