#!/usr/bin/env node
// Compiling the command costs more than a small transfer does. So this launcher keeps V8's code cache. It is
// beside the command's bundle, so that only someone who could change the bundle can tamper with it.
import { isAscii } from 'node:buffer';
import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';
import type { runCommand } from './command.js';

const bundle = `${__dirname}/command.js`;
// V8 checks only the length of the source against a cache, so the name has the bundle's modification time.
const cache = `${__dirname}/${process.version}-${process.arch}-${Math.floor(statSync(bundle).mtimeMs / 1000)}.cache`;

function readCache(): Buffer | undefined {
  try {
    return readFileSync(cache);
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  const draft = `${cache}.${process.pid}`;
  try {
    // The empty file comes first, so that a read-only installation fails before it pays for `createCachedData`.
    writeFileSync(draft, '', { flag: 'wx', mode: 0o644 });
    try {
      writeFileSync(draft, script.createCachedData());
      renameSync(draft, cache);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // The next run compiles the bundle again.
  }
}

// The build has wrapped the bundle in a function, since joining strings of this size would trigger a collection.
const source = readFileSync(bundle);
const script = new Script(source.toString(isAscii(source) ? 'latin1' : 'utf8'), {
  filename: bundle,
  cachedData: readCache(),
});
const loaded = {} as { exports: { runCommand: typeof runCommand } };
script.runInThisContext()(loaded, require, bundle);

void loaded.exports.runCommand().then(({ code, usual }) => {
  // V8 compiles only functions that have run, so the cache is taken after a successful HTTP transfer.
  if (usual && script.cachedDataRejected !== false) writeCache(script);
  // An abandoned DNS look-up or an open standard input would otherwise keep the process alive.
  process.exit(code);
});
