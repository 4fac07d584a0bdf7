// Preloaded into an operator. When it logs a line with the text that the trap file names, it sends that file's signal,
// at once and only once, to itself or to another process of the test.
import { existsSync, readFileSync, rmSync } from 'node:fs';

const file = process.env.RAL_TEST_TRAP;
const write = process.stderr.write.bind(process.stderr);

process.stderr.write = (line, ...rest) => {
  const written = write(line, ...rest);
  if (existsSync(file)) {
    const { text, signal, pid = process.pid } = JSON.parse(readFileSync(file, 'utf8'));
    if (String(line).includes(text)) {
      rmSync(file);
      process.kill(pid, signal);
    }
  }
  return written;
};
