import { JOB_RULE_FIELDS, type JobRule } from '../../api/engine-config.ts';
import { RalError } from '../../api/errors.ts';
import type { AlgorithmClause, JobRuleSide, StatementOf } from '../statement.ts';
import { plainAlgorithm } from './algorithm.ts';
import type { Draft } from './draft.ts';
import { editEngineConfig } from './engine-config.ts';

const LIMITERS = {
  QPS: { side: 'READ', property: 'qps', fallback: 50 },
  TPS: { side: 'WRITE', property: 'tps', fallback: 2000 },
} as const;

/** The value of the one property that an algorithm takes. */
function soleNumber(clause: AlgorithmClause, property: string): number | undefined {
  const { [property]: value, ...others } = plainAlgorithm(clause).properties ?? {};
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    throw new RalError('InvalidAlgorithm', `${clause.type} has no property ${unknown}. It takes only ${property}.`);
  }
  if (value !== undefined && !/^[1-9]\d*$/.test(value)) {
    throw new RalError('InvalidAlgorithm', `${property} is ${value}. Use a whole number above 0.`);
  }
  return value === undefined ? undefined : Number(value);
}

function sideOf(draft: Draft, side: 'READ' | 'WRITE', { rateLimiter, ...sizes }: JobRuleSide = {}): object {
  if (!rateLimiter) return sizes;
  const { type } = rateLimiter;
  if (type !== 'QPS' && type !== 'TPS') {
    throw new RalError('InvalidAlgorithm', `There is no rate limiter ${type}. Use QPS in READ and TPS in WRITE.`);
  }
  const limiter = LIMITERS[type];
  const rate = soleNumber(rateLimiter, limiter.property) ?? limiter.fallback;
  if (limiter.side === side) return { ...sizes, [limiter.property]: rate };
  draft.warn(`A ${type} limiter does nothing in ${side}. Use QPS in READ and TPS in WRITE.`);
  return sizes;
}

function channelOf(clause: AlgorithmClause | undefined): object {
  if (clause && clause.type !== 'MEMORY') {
    throw new RalError('InvalidAlgorithm', `There is no stream channel ${clause.type}. Use MEMORY.`);
  }
  const blockQueueSize = clause && soleNumber(clause, 'block-queue-size');
  return blockQueueSize === undefined ? {} : { blockQueueSize };
}

/** Replaces the whole rule: what the statement leaves out returns to its default. */
export function alterJobRule(draft: Draft, statement: StatementOf<'AlterJobRule'>): void {
  const sections = {
    read: sideOf(draft, 'READ', statement.read),
    write: sideOf(draft, 'WRITE', statement.write),
    streamChannel: channelOf(statement.streamChannel),
  };
  const rule: JobRule = Object.fromEntries(
    Object.entries(sections).filter(([, settings]) => Object.keys(settings).length > 0),
  );
  editEngineConfig(draft, () => ({ [JOB_RULE_FIELDS[statement.kind]]: rule }));
}
