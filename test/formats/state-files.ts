// A state directory as a map from path to text. A recording keeps it in one file, with a heading for each path.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { digestOf } from '../../src/api/topology-digest.ts';

export function readFiles(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return new Map(paths.sort().map((path) => [path, readFileSync(join(folder, path), 'utf8')]));
}

export function pack(files) {
  return [...files].map(([path, text]) => `==> ${path} <==\n${text}`).join('');
}

export function unpack(packed: string) {
  return new Map(
    [...packed.matchAll(/^==> (\S+) <==\n(.*?)(?=^==> |$(?!.))/gms)].map(([, path, text]) => [path, text]),
  );
}

export function writeFiles(folder, files) {
  for (const [path, text] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

const sha256 = (text) => createHash('sha256').update(text).digest('hex');

/** A state directory whose databases are on another port. Each hash over that port must fit before it is renewed. */
export function withPort(files: Map<string, string>, from: number, to: number) {
  const move = (text) => text.replace(new RegExp(`(port"?: ?)${from}\\b`, 'g'), `$1${to}`);
  const moveEncoded = (text) =>
    text.replace(/(?<=sites-v\d+\.json"?: "?)[\w+/=]+/g, (encoded) =>
      Buffer.from(move(Buffer.from(encoded, 'base64').toString())).toString('base64'),
    );
  const moved = new Map([...files].map(([path, text]) => [path, moveEncoded(move(text))]));
  for (const [path, text] of moved) {
    const [, name] = /^\.state\/(.*)\.json$/.exec(path) ?? [];
    const manifest = `${name}.yaml`;
    if (files.has(manifest)) moved.set(path, text.replace(sha256(files.get(manifest)), sha256(moved.get(manifest))));
    if (!name?.startsWith('topologies/')) continue;
    const { spec } = JSON.parse(files.get(path)).resource;
    expect(digestOf(spec), `the digest of ${name}`).toBe(spec.digest);
    moved.set(path, text.replace(spec.digest, digestOf(JSON.parse(text).resource.spec)));
  }
  return moved;
}
