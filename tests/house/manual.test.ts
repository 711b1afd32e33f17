// Runs each ```js block of the README and the manual against the built package, and follows each link.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { httpServer } from '../support/servers.js';

const topics = readdirSync('docs').filter((name) => name.endsWith('.md'));
const pages = ['README.md', ...topics.map((name) => `docs/${name}`)].map((path) => [path, readFileSync(path, 'utf8')]);

const PAGE = '<!doctype html><html lang="en"><title>Example Domain</title><h1>Example Domain</h1></html>';

/** The front page is HTML, as on the real example.com. `elsewhere` answers for any other path. */
const site = (elsewhere) =>
  httpServer((request, response) => {
    const [status, type, body] = request.url === '/' ? [200, 'text/html', PAGE] : elsewhere;
    request.resume().on('end', () => response.writeHead(status, { 'Content-Type': type }).end(body));
  });

// Readers run the README's code as it stands. In the manual, a path stands for an API of their own.
const realSite = await site([404, 'text/html', PAGE]);
const anyApi = await site([200, 'application/json', '{"ok":true}']);

/** A new project that has the built package, and those that `code` imports. */
function projectFor(code) {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/hawser'));
  for (const name of new Set(Array.from(code.matchAll(/from '(?!hawser|node:)([\w-]+)'/g), ([, name]) => name))) {
    symlinkSync(resolve('node_modules', name), join(cwd, 'node_modules', name));
  }
  return cwd;
}

async function runExample(code, { url }) {
  const cwd = projectFor(code);
  writeFileSync(join(cwd, 'example.mjs'), code.replace(/https?:\/\/example\.(com|org)/g, url));
  const flags = ['--import', resolve('tests/house/loopback-only.js')];
  return (await promisify(execFile)(process.execPath, [...flags, 'example.mjs'], { cwd, timeout: 60_000 })).stdout;
}

const examplesIn = (text) => [...text.matchAll(/^```js\n(.*?)^```/gms)];
const [readme, ...manual] = pages;

test("the README's examples print what the site answers", async () => {
  const outputs = await Promise.all(examplesIn(readme[1]).map(([, code]) => runExample(code, realSite)));
  assert.match(outputs[0], new RegExp(`^200 ${PAGE.length} [\\d.]+\\n$`));
  assert.equal(outputs.slice(1), ['200\n', '200\n', `${realSite.url}/ ${PAGE.length}\n`.repeat(2), '200\n']);
});

test("the README's examples compile under strict TypeScript", async () => {
  const cwd = projectFor('');
  const names = examplesIn(readme[1]).map(([, code], at) => (writeFileSync(join(cwd, `${at}.mts`), code), `${at}.mts`));
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --lib es2023 --types node --typeRoots'.split(' ');
  const words = [resolve('node_modules/typescript/bin/tsc'), ...flags, resolve('node_modules/@types'), ...names];
  await promisify(execFile)(process.execPath, words, { cwd }).catch(({ stdout }) => assert.unreachable(stdout));
});

for (const [path, text] of manual) {
  for (const { 1: code, index } of examplesIn(text)) {
    test(`the example at ${path}:${text.slice(0, index).split('\n').length} runs`, () => runExample(code, anyApi));
  }
}

test('every link leads to a file of the package, and to a heading in it', () => {
  const shipped = ['README.md', 'LICENSE', ...JSON.parse(readFileSync('package.json', 'utf8')).files];
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const anchorsIn = (file) => [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, text]) => anchorOf(text));
  const broken = pages.flatMap(([path, text]) =>
    [...text.replace(/^```.*?^```|`[^`\n]*`/gms, '').matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, target, anchor]) => {
        const file = target ? join(dirname(path), target) : path;
        return (
          !shipped.includes(file.split('/')[0]) || !existsSync(file) || (anchor && !anchorsIn(file).includes(anchor))
        );
      })
      .map(([link]) => `${path}: ${link}`),
  );
  assert.equal(broken, []);
});

test('the options that the libcurl page names exist', () => {
  const [reference, page] = ['options', 'libcurl'].map((name) => readFileSync(`docs/${name}.md`, 'utf8'));
  const named = [...page.slice(page.indexOf('## Options')).matchAll(/`([a-z][\w.]*)`(?=[^|\n]*\|$)/gm)];
  assert.ok(named.length > 50);
  assert.equal(
    named.map(([name]) => name).filter((name) => !reference.includes(`| ${name}`)),
    [],
  );
});

test('the README lists every page', () => {
  assert.equal(
    topics.filter((name) => !readme[1].includes(`(docs/${name})`)),
    [],
  );
});

test.run();
