// Compiles test files, and the library with them, once for a whole run. Each process then loads a few files of
// JavaScript, where tsx would take it through hundreds of modules.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire, SourceMap } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

/** `import.meta` goes on naming the source file, beside which its fixtures lie. */
const placeOfSource = {
  name: 'place of the source',
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]tests[\\/].*\.ts$/ }, ({ path }) => {
      const place = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
      const named = (_, what) => JSON.stringify(place[what]);
      const contents = readFileSync(path, 'utf8').replace(/\bimport\.meta\.(url|filename|dirname)\b/g, named);
      return { contents, loader: 'ts' };
    });
  },
};

/** As in the build, the text of the I/O thread's program takes the place of the module that builds it. */
const threadSource = {
  name: 'thread source',
  setup(bundler) {
    bundler.onLoad({ filter: /thread.source\.cjs$/ }, ({ path }) => {
      return { contents: createRequire(path)(path), loader: 'text' };
    });
  },
};

/** Returns a function that gives the compiled form of one of `files`. */
export async function compile(files, outdir) {
  await build({
    entryPoints: files,
    outdir,
    outbase: '.',
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    packages: 'external',
    sourcemap: true,
    sourcesContent: false,
    banner: { js: `const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);` },
    plugins: [placeOfSource, threadSource],
    logLevel: 'error',
  });
  return (file) => join(outdir, relative('.', file).replace(/\.ts$/, '.mjs'));
}

/** Turns each place in a compiled file into its place in the source. Node could, but would read the maps in every process. */
export function pointedAtSource(text) {
  const maps = new Map();
  return text.replace(/(file:\S+\.mjs):(\d+)(?::(\d+))?/g, (place, url, line, column = 1000) => {
    const path = `${fileURLToPath(url)}.map`;
    if (!existsSync(path)) return place;
    if (!maps.has(path)) maps.set(path, new SourceMap(JSON.parse(readFileSync(path, 'utf8'))));
    const { originalSource, originalLine, originalColumn } = maps.get(path).findEntry(line - 1, column - 1);
    return originalSource ? `${join(dirname(path), originalSource)}:${originalLine + 1}:${originalColumn + 1}` : place;
  });
}
