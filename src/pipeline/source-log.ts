import { StalledError } from '../api/errors.ts';
import {
  type ChangeLog,
  type ChangeStream,
  hasChanges,
  type LogEntry,
  type LogPosition,
  type Snapshot,
  type Storage,
} from '../database/change-log.ts';
import type { Session } from '../database/dialect.ts';
import { keyBytes } from '../database/row-text.ts';
import { type Connector, forUnit } from './connector.ts';
import type { Shard } from './placement.ts';
import { isFull } from './replacement.ts';
import { type Origin, originsIn, type Run, requireSameStructure } from './run.ts';
import type { Target } from './target.ts';

export function checkpointLost(unit: string): StalledError {
  return new StalledError(
    'CheckpointLost',
    `The job's checkpoint is not in storage unit ${unit}. If the unit now names another database, point it back; ` +
      'otherwise roll the job back and start it again.',
  );
}

/** For a log's name, the position that every target unit has reached. */
export async function savedPositions(run: Run, target: Target): Promise<(log: string) => LogPosition> {
  const records = await Promise.all(target.units.map(({ checkpoint }) => checkpoint.read()));
  return (log) =>
    target.units
      .map(({ session }, at) => {
        const position = records[at]?.positions[log];
        if (position === undefined) throw checkpointLost(session.unit);
        return position;
      })
      .reduce((earliest, position) => (run.dialect.isBefore(position, earliest) ? position : earliest));
}

/** Transactions that are in the log but not yet in a snapshot. Past the memory limit they are read again instead. */
class Carry {
  readonly entries: LogEntry[] = [];
  overflowed = false;
  #keys = 0;
  #bytes = 0;

  /** Keeps what a later round needs of the entry, and says whether this one should apply it. */
  sift(run: Run, entry: LogEntry, snapshot: Snapshot): boolean {
    const isSeen = !hasChanges(entry) || snapshot.sees(entry.transaction);
    // In some logs only a marker says where reading can resume.
    if (!isSeen || (entry.marker !== undefined && this.entries.length > 0)) this.#add(run, entry);
    return isSeen || snapshot.seesMore === true;
  }

  #add(run: Run, entry: LogEntry): void {
    this.overflowed ||= isFull(run, this.#keys, this.#bytes);
    if (this.overflowed) return;
    this.entries.push(entry);
    this.#keys += entry.keys.length;
    for (const key of entry.keys) this.#bytes += keyBytes(key);
  }
}

/** One unit as a round sees it: a snapshot, and a marker in the log behind all that it shows. */
export interface View {
  snapshot: Snapshot;
  marker: string;
  storage: [Origin, Storage][];
}

/** The change log of one source unit, and how far it has been read. */
export class SourceLog {
  readonly log: ChangeLog;
  position: LogPosition;
  readonly #run: Run;
  readonly #connector: Connector;
  /** Outside the snapshot. */
  readonly #session: Session;
  readonly #origins: readonly Origin[];
  readonly #shards: readonly Shard[];
  #stream: ChangeStream | undefined;
  #carry = new Carry();

  constructor(run: Run, connector: Connector, session: Session, positionOf: (log: string) => LogPosition) {
    this.log = forUnit(run.state.logs, session.unit);
    this.position = positionOf(this.log.name);
    this.#run = run;
    this.#connector = connector;
    this.#session = session;
    this.#origins = originsIn(run, session.unit);
    this.#shards = this.#origins.map(({ shard }) => shard);
  }

  get hasWork(): boolean {
    return this.#stream?.ready !== false || this.#carry.entries.length > 0;
  }

  /** Opens a snapshot in this unit's session among the readers. */
  async view(readers: readonly Session[]): Promise<View> {
    const { dialect } = this.#run;
    const reader = forUnit(readers, this.#session.unit);
    const snapshot = await dialect.openSnapshot(reader, this.#shards);
    const [stored, marker] = await Promise.all([dialect.readStorage(reader, this.#shards), this.#mark()]);
    const storage = this.#origins.map((origin, at): [Origin, Storage] => [origin, stored[at] as Storage]);
    for (const entry of storage) requireSameStructure(...entry);
    return { snapshot, marker, storage };
  }

  /** Hands over every transaction that the snapshot sees, and moves the position up to the first other. */
  async read({ snapshot, marker }: View, take: (origin: Origin, entry: LogEntry) => Promise<void>): Promise<void> {
    let entries = this.#carry.entries;
    if (!this.#stream || this.#carry.overflowed) {
      this.#stream?.close();
      this.#stream = await this.#openStream();
      entries = [];
    }
    const carry = new Carry();
    this.#carry = carry;
    for (;;) {
      for (const entry of entries) {
        if (carry.sift(this.#run, entry, snapshot)) await take(this.#origins[entry.table] as Origin, entry);
        if (carry.entries.length === 0) this.position = entry.end ?? this.position;
      }
      if (entries.at(-1)?.marker === marker) return;
      entries = await this.#stream.take(marker);
    }
  }

  /** Call it once every target has committed the position. */
  acknowledge(): void {
    this.#stream?.acknowledge(this.position);
  }

  async #mark(): Promise<string> {
    const { dialect } = this.#run;
    await dialect.verifyChangeLog(this.#session, this.log, this.#shards, this.position);
    return dialect.writeMarker(this.#session, this.log);
  }

  async #openStream(): Promise<ChangeStream> {
    const { dialect, flow } = this.#run;
    await dialect.freeChangeLog(this.#session, this.log.name);
    await dialect.verifyChangeLog(this.#session, this.log, this.#shards, this.position);
    return dialect.openChangeStream(forUnit(flow.sources, this.#session.unit), this.#connector.options, {
      log: this.log.name,
      from: this.position,
      tables: this.#shards.map(({ schema, table, key }) => ({ schema, table, keyNames: key.map(({ name }) => name) })),
    });
  }
}
