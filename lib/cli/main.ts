#!/usr/bin/env node
// Compiling the command costs more than a small transfer does. So this launcher keeps V8's compiled code beside the
// command's bundle, where whoever can change it could change the bundle too.
import { isAscii } from 'node:buffer';
import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';
import type { runCommand } from './command.js';

const bundle = `${__dirname}/command.js`;
// V8 checks no more of a source than its length, so the name tells the rest.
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
    // Making the file comes first, so that an installation that is read-only pays for nothing more.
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

// The build has wrapped the bundle in a function, since joining strings of this size would set off the collector.
const source = readFileSync(bundle);
const script = new Script(source.toString(isAscii(source) ? 'latin1' : 'utf8'), {
  filename: bundle,
  cachedData: readCache(),
});
const loaded = {} as { exports: { runCommand: typeof runCommand } };
script.runInThisContext()(loaded, require, bundle);

void loaded.exports.runCommand().then(({ code, usual }) => {
  // Only functions that have run are compiled, so it takes a usual run to make a cache worth having.
  if (usual && script.cachedDataRejected !== false) writeCache(script);
  // Exiting outright spares the wait for a look-up that was given up, or for standard input.
  process.exit(code);
});
