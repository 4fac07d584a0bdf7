import { ENGINES } from './engines.ts';

const NAMES = Object.keys(ENGINES);

/** As `npm run chaos` has it. */
export const IS_LONG = process.env.RAL_CHAOS_LONG === '1';

function wholeNumber(name: string, fallback: number) {
  const text = process.env[name] || String(fallback);
  if (!/^\d{1,15}$/.test(text)) throw new Error(`${name} must be a whole number, not ${text}.`);
  return Number(text);
}

/** One for each engine. Their seeds differ, so that two short runs deal more kinds of fault than one. */
export function chosenRuns() {
  const chosen = process.env.RAL_CHAOS_ENGINE;
  if (chosen && !NAMES.includes(chosen)) {
    throw new Error(`RAL_CHAOS_ENGINE must be ${NAMES.join(' or ')}, not ${chosen}.`);
  }
  return NAMES.map((engine, index) => ({
    engine,
    seed: wholeNumber('RAL_CHAOS_SEED', index + (IS_LONG ? Date.now() % 1_000_000 : 1)),
    faults: wholeNumber('RAL_CHAOS_FAULTS', IS_LONG ? 100 : 6),
  })).filter(({ engine }) => !chosen || engine === chosen);
}
