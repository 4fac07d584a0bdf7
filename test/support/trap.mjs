// Preloaded into an operator. When it logs a line with the text that a trap file names, it sends that file's signal,
// at once and only once, to itself or to another process of the test.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const folder = process.env.RAL_TEST_TRAPS;
const write = process.stderr.write.bind(process.stderr);

process.stderr.write = (line, ...rest) => {
  const written = write(line, ...rest);
  for (const name of readdirSync(folder).filter((each) => each.endsWith('.json'))) {
    const { text, signal, pid = process.pid } = JSON.parse(readFileSync(join(folder, name), 'utf8'));
    if (String(line).includes(text)) {
      rmSync(join(folder, name));
      process.kill(pid, signal);
    }
  }
  return written;
};
