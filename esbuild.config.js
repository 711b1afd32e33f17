// Builds dist: the library, each command as one file, and the type declarations. --quick leaves the last out.
// docs/architecture.md, "The package", gives the reasons for this form.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { dependencies, peerDependencies } = readJson('package.json');
const CHARSETS = { module: '@exodus/bytes/encoding.js', copy: 'charsets.cjs' };
const COMMONJS = '{ "type": "commonjs" }\n';
const shared = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
  // tinyqueue is an ES module, which not every loader can require, and is a page long.
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'tinyqueue'),
};

/** The notice that goes with a copy of a package's code. */
function licenceOf(name) {
  return `/*! Holds a copy of ${name}:\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/\n`;
}

/**
 * Turns a chunk of esbuild's ES modules into CommonJS. Its own CommonJS cannot be split into chunks, and would put a
 * getter behind every imported name.
 */
function toCommonJs(code) {
  const loading = (path) => (path.startsWith('node:') ? `process.getBuiltinModule("${path}")` : `require("${path}")`);
  // Node puts these two globals behind getters, which would run on each use. Jest can make them parameters of the
  // module, which `const` could not declare again.
  return `"use strict";\nvar { Buffer, process } = globalThis;\n${code}`
    .replace(/^import "(.+)";$/gm, (_, path) => `${loading(path)};`)
    .replace(/^import (?:\* as )?(\w+|\{[^}]*\}) from "(.+)";$/gm, (_, names, path) => {
      return `const ${names.replaceAll(' as ', ': ')} = ${loading(path)};`;
    })
    .replace(/^export (\{[^}]*\});$/m, (_, names) => `module.exports = ${names.replace(/(\S+) as (\w+)/g, '$2: $1')};`);
}

/** Puts the text of the I/O thread's program in place of the module that builds it. */
const threadSource = {
  name: 'thread source',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/source\.cjs$/ }, ({ path, resolveDir }) => ({ path: join(resolveDir, path) }));
    bundler.onLoad({ filter: /thread.source\.cjs$/ }, ({ path }) => {
      return { contents: createRequire(path)(path), loader: 'text' };
    });
  },
};

/** Builds each .cts file into one of its own, where other bundlers can see its calls of `require`. */
const commonJsApart = {
  name: 'CommonJS apart',
  setup(bundler) {
    bundler.onResolve({ filter: /\.cjs$/ }, async ({ path, resolveDir }) => {
      const entryPoints = [join(resolveDir, path.replace(/cjs$/, 'cts'))];
      const { outputFiles } = await build({ entryPoints, format: 'cjs', write: false });
      writeFileSync(`dist/${basename(path)}`, outputFiles[0].text.replace(CHARSETS.module, `./${CHARSETS.copy}`));
      return { path: `./${basename(path)}`, external: true };
    });
  },
};

async function buildLibrary() {
  const entries = Object.entries(readJson('tsconfig.json').compilerOptions.paths);
  const { outputFiles, metafile } = await build({
    ...shared,
    entryPoints: entries.map(([name, [source]]) => ({ in: source, out: name.split('/')[1] ?? 'index' })),
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
    format: 'esm',
    splitting: true,
    plugins: [threadSource, commonJsApart],
    metafile: true,
    write: false,
  });
  for (const { path, text } of outputFiles) {
    const name = basename(path, '.cjs');
    const { entryPoint, exports, inputs } = metafile.outputs[`dist/${name}.cjs`];
    const notice = Object.keys(inputs).some((input) => input.includes('/tinyqueue/')) ? licenceOf('tinyqueue') : '';
    writeFileSync(path, notice + toCommonJs(text));
    if (!entryPoint) continue;
    writeFileSync(
      `dist/${name}.js`,
      `import all from './${name}.cjs';\nexport const { ${exports.join(', ')} } = all;\n`,
    );
    writeFileSync(`dist/${name}.d.ts`, `export * from './types/${entryPoint.replace(/ts$/, 'js')}';\n`);
  }
  await build({
    ...shared,
    format: 'cjs',
    entryPoints: [CHARSETS.module],
    outfile: `dist/${CHARSETS.copy}`,
    external: [],
    banner: { js: licenceOf('@exodus/bytes') },
  });
}

/** Keeps the protocols besides HTTP in the bundle, but neither compiles nor runs their modules until one is asked for. */
const otherProtocolsOnDemand = {
  name: 'other protocols on demand',
  setup(bundler) {
    const contents = `module.exports = { get otherProtocols() { return require('./other-protocols.ts').otherProtocols; } };`;
    bundler.onResolve({ filter: /other-protocols\.js$/ }, ({ path }) => ({ path, namespace: 'on-demand' }));
    bundler.onLoad({ filter: /./, namespace: 'on-demand' }, () => ({ contents, resolveDir: 'lib/api' }));
  },
};

/** The form in which lib/cli/main.ts runs a bundle. */
const forLauncher = { banner: { js: '(function (module, require, __filename) {' }, footer: { js: '})' } };

/** One file starts sooner than any graph of modules, which is most of what a short command costs. */
async function buildCommand(entry) {
  const outfile = `dist/${entry}.js`;
  await build({
    ...shared,
    entryPoints: [`lib/${entry}.ts`],
    outfile,
    format: 'cjs',
    plugins: [otherProtocolsOnDemand],
    ...(entry === 'cli/command' && forLauncher),
  });
  writeFileSync(`${dirname(outfile)}/package.json`, COMMONJS);
  if (entry.endsWith('/main')) chmodSync(outfile, 0o755);
}

function buildDeclarations() {
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags =
    '--noEmit false --incremental false --tsBuildInfoFile null --noCheck --declaration --emitDeclarationOnly';
  execFileSync(process.execPath, [compiler, ...flags.split(' '), '--outDir', 'dist/types'], { stdio: 'inherit' });
  writeFileSync('dist/types/package.json', COMMONJS);
}

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');
await Promise.all([buildLibrary(), ...['cli/main', 'cli/command', 'load/main'].map(buildCommand)]);
if (!process.argv.includes('--quick')) buildDeclarations();
