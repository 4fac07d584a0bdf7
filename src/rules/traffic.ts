import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { messageOf } from '../api/errors.ts';
import type { Algorithm } from '../api/schema.ts';
import { type Catalog, instantiate, type Properties } from './properties.ts';

export interface TrafficQuery {
  sql: string;
  /** The statement's comment hint asks for it. */
  useTraffic: boolean;
  /** The first statement of a transaction decides for all of it. Later ones are not asked about. */
  opensTransaction: boolean;
}

export interface TrafficMatcher {
  /** It decides for whole transactions, and is tried before the others. */
  forTransactions?: boolean;
  /** What it matches stays on the node that received it. */
  keepsLocal?: boolean;
  /** The most steps that one character of a statement can take. */
  cost: number;
  matches(query: TrafficQuery): boolean;
}

const MAX_PATTERN_LENGTH = 500;
const MAX_PROGRAM_SIZE = 1000;
/** For all rules together. The worst patterns take about 50 ns a step. */
const MAX_STEPS_PER_STATEMENT = 500_000;

/** Drivers turn the `?` of a prepared statement into `$1`. */
const normalize = (sql: string): string =>
  sql
    .replace(/\$\d+/g, '?')
    .replace(/[\s'"`[\]]/g, '')
    .replace(/;$/, '')
    .toLowerCase();

function sqlMatch(properties: Properties): TrafficMatcher {
  const texts = new Set((properties.text('sql') ?? '').split(';').map(normalize).filter(Boolean));
  if (texts.size === 0) throw properties.invalid('sql', 'one or more statements, separated by semicolons');
  return { cost: 1, matches: ({ sql }) => texts.has(normalize(sql)) };
}

function compile(properties: Properties): RE2JS {
  const pattern = properties.text('regex') ?? '';
  if (pattern.length === 0 || pattern.length > MAX_PATTERN_LENGTH) {
    throw properties.invalid('regex', `from 1 to ${MAX_PATTERN_LENGTH} characters long`);
  }
  // The library is large, and few commands meet a rule with a pattern.
  const library: typeof import('re2js') = createRequire(import.meta.url)('re2js');
  try {
    return library.RE2JS.compile(pattern);
  } catch (error) {
    throw properties.invalid('regex', `in RE2 syntax, with no backreference or lookaround (${messageOf(error)})`);
  }
}

function sqlRegex(properties: Properties): TrafficMatcher {
  const regex = compile(properties);
  const cost = regex.programSize();
  if (cost > MAX_PROGRAM_SIZE) {
    throw properties.invalid('regex', `simpler: it takes ${cost} instructions, and the limit is ${MAX_PROGRAM_SIZE}`);
  }
  return { cost, matches: ({ sql }) => regex.testExact(sql) };
}

const fixed = (matcher: TrafficMatcher): Catalog<TrafficMatcher>[string] => ({
  required: [],
  optional: [],
  create: () => matcher,
});
const wholeTransaction: TrafficMatcher = { forTransactions: true, cost: 0, matches: (query) => query.opensTransaction };

const MATCHERS: Catalog<TrafficMatcher> = {
  SQL_MATCH: { required: ['sql'], optional: [], create: sqlMatch },
  SQL_HINT: fixed({ cost: 0, matches: ({ useTraffic }) => useTraffic }),
  SQL_REGEX: { required: ['regex'], optional: [], create: sqlRegex },
  // It leaves the transaction to the rules that match its first statement.
  FIRST_SQL: fixed({ ...wholeTransaction, matches: () => false }),
  JDBC: fixed({ ...wholeTransaction, keepsLocal: true }),
  PROXY: fixed(wholeTransaction),
};

/** Throws a RalError. */
export function createTrafficMatcher(algorithm: Algorithm): TrafficMatcher {
  return instantiate(MATCHERS, 'a traffic algorithm', algorithm, undefined);
}

/** The rule that decides. One that would take more steps than are left for the statement is passed over. */
export function firstMatch<Rule extends { matcher: TrafficMatcher }>(
  rules: readonly Rule[],
  query: TrafficQuery,
): Rule | undefined {
  let stepsLeft = MAX_STEPS_PER_STATEMENT;
  const matches = ({ matcher }: Rule): boolean => {
    const steps = matcher.cost * query.sql.length;
    if (steps > stepsLeft) return false;
    stepsLeft -= steps;
    return matcher.matches(query);
  };
  return (
    rules.find((rule) => rule.matcher.forTransactions && matches(rule)) ??
    rules.find((rule) => !rule.matcher.forTransactions && matches(rule))
  );
}
