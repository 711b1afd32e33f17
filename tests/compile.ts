// Compiles test files, and the library with them, once for a whole run. Each process then loads a few files of
// JavaScript, where tsx would take it through hundreds of modules.
import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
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
    plugins: [placeOfSource],
    logLevel: 'error',
  });
  return (file) => join(outdir, relative('.', file).replace(/\.ts$/, '.mjs'));
}
