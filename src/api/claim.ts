import { type Static, Type } from '@sinclair/typebox';
import { choice, count, identifier, object, text } from './schema.ts';
import { DataNodeSchema } from './sharding-rule.ts';

const claimFields = {
  tables: Type.Array(identifier('A logical table.'), { description: 'The logical tables.', maxItems: 256 }),
  standby: Type.Optional(
    Type.Array(DataNodeSchema, { description: 'Physical tables that follow the live ones, out of reach.' }),
  ),
  gate: Type.Optional(
    choice('ReadOnly refuses writes. Hold makes new writes wait, and lets open transactions end.', [
      'ReadOnly',
      'Hold',
    ]),
  ),
  holdMilliseconds: Type.Optional(
    count('How long a Hold lasts at most, on the clock of each proxy. After that only the fence stops a write.'),
  ),
  attempt: Type.Optional(count('Tells one Hold from the next.')),
};

export const ClaimSchema = object(
  'Tables that a job is working on. No other job may, and proxies refuse DDL on them.',
  {
    job: text('The job, as Kind/name. A ShardingRule or the Topology itself may hold a table too.'),
    ...claimFields,
  },
);
export type Claim = Static<typeof ClaimSchema>;

export const WantedClaimSchema = object('What the job asks for. It is granted once the Topology has it.', claimFields);
export type WantedClaim = Static<typeof WantedClaimSchema>;
