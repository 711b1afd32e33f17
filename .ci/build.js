// Builds dist: the library as ES modules, each command as one CommonJS file, and the type declarations.
// With --quick it leaves the declarations out.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { build } from 'esbuild';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { dependencies, peerDependencies } = readJson('package.json');
const packages = Object.keys({ ...dependencies, ...peerDependencies });
const shared = { bundle: true, platform: 'node', target: 'node20.19', logLevel: 'warning' };

rmSync('dist', { recursive: true, force: true });

const entries = Object.entries(readJson('tsconfig.json').compilerOptions.paths);
await build({
  ...shared,
  entryPoints: entries.map(([name, [source]]) => ({ in: source, out: name.split('/')[1] ?? 'index' })),
  outdir: 'dist',
  format: 'esm',
  splitting: true,
  external: packages,
});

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

// One CommonJS file starts sooner than any graph of ES modules, which is most of what a short command costs.
for (const entry of ['cli/main', 'cli/command', 'load/main']) {
  const outfile = `dist/${entry}.js`;
  await build({
    ...shared,
    entryPoints: [`lib/${entry}.ts`],
    outfile,
    format: 'cjs',
    plugins: [otherProtocolsOnDemand],
    external: packages.filter((name) => name !== 'tinyqueue'),
    define: { 'import.meta.url': '__filename' },
    ...(entry === 'cli/command' && forLauncher),
  });
  writeFileSync(`${dirname(outfile)}/package.json`, '{ "type": "commonjs" }\n');
  if (entry.endsWith('/main')) chmodSync(outfile, 0o755);
}

if (!process.argv.includes('--quick')) {
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags =
    '--noEmit false --incremental false --tsBuildInfoFile null --noCheck --declaration --emitDeclarationOnly';
  execFileSync(process.execPath, [compiler, ...flags.split(' '), '--outDir', 'dist/types'], { stdio: 'inherit' });
}
