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

const { url } = await httpServer((request, response) => {
  request.resume().on('end', () => response.setHeader('Content-Type', 'application/json').end('{"ok":true}'));
});

async function runExample(code) {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/hawser'));
  for (const [, name] of code.matchAll(/from '(?!hawser|node:)([\w-]+)'/g)) {
    symlinkSync(resolve('node_modules', name), join(cwd, 'node_modules', name));
  }
  writeFileSync(join(cwd, 'example.mjs'), code.replace(/https?:\/\/example\.com/g, url));
  const flags = ['--import', resolve('tests/house/loopback-only.js')];
  await promisify(execFile)(process.execPath, [...flags, 'example.mjs'], { cwd, timeout: 60_000 });
}

for (const [path, text] of pages) {
  for (const { 1: code, index } of text.matchAll(/^```js\n(.*?)^```/gms)) {
    test(`the example at ${path}:${text.slice(0, index).split('\n').length} runs`, () => runExample(code));
  }
}

test('every link leads to a file, and to a heading in it', () => {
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
        return !existsSync(file) || (anchor && !anchorsIn(file).includes(anchor));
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
    topics.filter((name) => !pages[0][1].includes(`(docs/${name})`)),
    [],
  );
});

test.run();
