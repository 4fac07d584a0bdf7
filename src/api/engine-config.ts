import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { RalError } from './errors.ts';
import { AuthoritySchema, checkTransactionRule, SqlParserSchema, TransactionSchema } from './global-rules.ts';
import type { JobWord } from './job.ts';
import { type CustomResource, statusFields } from './resource.ts';
import { count, object, stringMap } from './schema.ts';
import { variableValues } from './variables.ts';

/** An installation has one EngineConfig, under this name. */
export const ENGINE_CONFIG_NAME = 'default';

const JOB_RULE_DEFAULTS = {
  read: { workerThread: 4, batchSize: 1000, shardingSize: 250_000 },
  write: { workerThread: 4, batchSize: 20_000 },
  streamChannel: { blockQueueSize: 50_000 },
} as const;

const { read, write, streamChannel } = JOB_RULE_DEFAULTS;
const positive = { minimum: 1, maximum: 2_147_483_647 };

const JobRuleSchema = object('Limits for each job of one kind. Changes reach running jobs.', {
  read: Type.Optional(
    object('Reading from the source.', {
      workerThread: Type.Optional(count(`Chunks copied at once, at most. Defaults to ${read.workerThread}.`, positive)),
      batchSize: Type.Optional(count(`Rows that count as one read for qps. Defaults to ${read.batchSize}.`, positive)),
      shardingSize: Type.Optional(
        count(`Rows in a chunk, the unit that a copy resumes by. Defaults to ${read.shardingSize}.`, positive),
      ),
      qps: Type.Optional(count('Reads a second, at most. Unlimited if left out.', positive)),
    }),
  ),
  write: Type.Optional(
    object('Writing to the target.', {
      workerThread: Type.Optional(
        count(`Writes or index builds at once, at most. Defaults to ${write.workerThread}.`, positive),
      ),
      batchSize: Type.Optional(count(`Rows in one write, at most. Defaults to ${write.batchSize}.`, positive)),
      tps: Type.Optional(count('Writes a second, at most. Unlimited if left out.', positive)),
    }),
  ),
  streamChannel: Type.Optional(
    object('Memory for following changes.', {
      blockQueueSize: Type.Optional(
        count(`Changed keys held in memory, at most. Defaults to ${streamChannel.blockQueueSize}.`, positive),
      ),
    }),
  ),
});
export type JobRule = Static<typeof JobRuleSchema>;

/** A job rule with every default filled in. */
export interface JobSettings {
  read: { workerThread: number; batchSize: number; shardingSize: number; qps?: number };
  write: { workerThread: number; batchSize: number; tps?: number };
  streamChannel: { blockQueueSize: number };
}

/** The field of the EngineConfig that holds the rule for each sort of job. */
export const JOB_RULE_FIELDS = {
  Migration: 'migration',
  Resharding: 'resharding',
  Encrypting: 'encrypting',
  Decrypting: 'decrypting',
  Reencrypting: 'encrypting',
} as const satisfies Record<JobWord, string>;

export function jobSettings(rule: JobRule | undefined): JobSettings {
  return {
    read: { ...read, ...rule?.read },
    write: { ...write, ...rule?.write },
    streamChannel: { ...streamChannel, ...rule?.streamChannel },
  };
}

const Spec = object('Settings of the whole installation.', {
  authority: Type.Optional(AuthoritySchema),
  transaction: Type.Optional(TransactionSchema),
  sqlParser: Type.Optional(SqlParserSchema),
  variables: Type.Optional(stringMap('What SET DIST VARIABLE sets, by name. Values are strings, so quote them.')),
  migration: Type.Optional(JobRuleSchema),
  resharding: Type.Optional(JobRuleSchema),
  encrypting: Type.Optional(JobRuleSchema),
  decrypting: Type.Optional(JobRuleSchema),
});

/** Throws a RalError for what the schema lets through but cannot be served. */
export function checkEngineConfig({ authority, transaction, variables }: Static<typeof Spec>): void {
  variableValues(variables);
  if (transaction) checkTransactionRule(transaction);
  const names = authority?.users.map(({ name }) => name) ?? [];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice) throw new RalError('InvalidRule', `The authority rule lists the user ${twice} twice. Remove one.`);
}

const Status = object('The observed state.', statusFields);

export type EngineConfig = CustomResource<'EngineConfig', Static<typeof Spec>, Static<typeof Status>>;

export const engineConfig: KindDefinition = {
  plural: 'engineconfigs',
  shortName: 'ecfg',
  description: `Settings of the whole installation. Its name is always ${ENGINE_CONFIG_NAME}.`,
  spec: Spec,
  status: Status,
  rules: [
    {
      rule: `self.metadata.name == '${ENGINE_CONFIG_NAME}'`,
      message: `an installation has one EngineConfig; name it ${ENGINE_CONFIG_NAME}`,
    },
  ],
  columns: [],
};
