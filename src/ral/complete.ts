import { jobsIn } from '../api/jobs.ts';
import type { Catalog } from './catalog.ts';
import { keywordOf } from './lookup.ts';
import { grammar } from './parse.ts';
import { scanStatement } from './syntax/scanner.ts';
import { BareId, End, Name, type Token, upperCase } from './syntax/tokens.ts';

export interface Completion {
  /** The unfinished word at the end of the text. */
  word: string;
  candidates: string[];
}

/** The tokens of the last statement, without its end; undefined inside a string or a comment. */
function lastStatement(text: string): Token[] | undefined {
  for (let offset = 0; ; ) {
    const { tokens, end, mistake } = scanStatement(text, offset, 'strict');
    if (mistake) return undefined;
    if (tokens.at(-1)?.image === '') return tokens.filter(({ tokenType }) => tokenType !== End);
    offset = end;
  }
}

const spelled = (name: string): string =>
  /^[a-z_][a-z0-9_]*$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;

function namesAfter(words: string[], catalog: Catalog, database: string | undefined): string[] {
  const inDatabase = ({ spec }: { spec: { database?: string } }): boolean => spec.database === database;
  if (words[0] === 'USE' || words.includes('DATABASE') || words.at(-1) === 'FROM') {
    return catalog.list('LogicalDatabase').map(({ spec }) => spec.name);
  }
  if (words.includes('SOURCE') || (words[0] === 'MIGRATE' && !words.includes('INTO'))) {
    return catalog.list('StorageUnit', ({ spec }) => spec.database === undefined).map(({ spec }) => spec.name);
  }
  const units = catalog.list('StorageUnit', inDatabase).map(({ spec }) => spec.name);
  const groups = catalog.list('ReadwriteSplittingRule', inDatabase).map(({ spec }) => spec.name);
  if (words.includes('UNIT')) return units;
  if (words.includes('READWRITE_SPLITTING') || words.includes('STORAGE_UNITS')) return [...groups, ...units];
  if (words.includes('TRAFFIC')) return catalog.list('TrafficRule').map(({ spec }) => spec.name);
  return words.includes('TABLE') ? catalog.list('ShardingRule', inDatabase).map(({ spec }) => spec.table) : [];
}

function idsAfter(words: string[], catalog: Catalog): string[] {
  if (words.at(-1) === 'NODE') return catalog.list('ComputeNode').map(({ spec }) => spec.instance);
  return jobsIn(catalog)
    .filter((job) => words.includes(keywordOf(job)))
    .map(({ metadata }) => metadata.name);
}

/** What may come at the end of a text. The resources are asked for only where a name may stand. */
export async function completeStatement(
  text: string,
  resources: () => Promise<Catalog>,
  database?: string,
): Promise<Completion> {
  const [word = ''] = /[\w.@:-]*$/.exec(text) ?? [];
  const tokens = lastStatement(text.slice(0, text.length - word.length));
  const expected = tokens ? grammar.expectedAfter(tokens) : [];
  const words = tokens?.map(({ image }) => upperCase(image)) ?? [];
  const keywords = expected.filter((each) => /^[A-Z_]+$/.test(each) && each.startsWith(upperCase(word)));
  const live = [
    ...(expected.includes(Name.LABEL ?? '') ? namesAfter(words, await resources(), database).map(spelled) : []),
    ...(expected.includes(BareId.LABEL ?? '') ? idsAfter(words, await resources()) : []),
  ];
  const asTyped = (keyword: string): string =>
    word + (/[a-z]/.test(word) ? keyword.toLowerCase() : keyword).slice(word.length);
  const candidates = [
    ...keywords.map(asTyped),
    ...live.filter((name) => name.startsWith(word) && !/\p{Cc}/u.test(name)),
  ];
  return { word, candidates: [...new Set(candidates)].sort() };
}
