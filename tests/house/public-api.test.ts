import { VERSION } from 'hawser';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { referencePages } from './reference.js';
import { surface } from './surface.js';

const released = readFileSync('tests/house/public-api.txt', 'utf8').trimEnd().split('\n');
const present = surface();
const without = (lines, others) => lines.filter((line) => !others.includes(line));

test('nothing that was released has gone or changed', () => {
  assert.equal(without(released, present), [], 'Programs rely on these. Only a wider type may replace one.');
});

test('what is new is in the snapshot', () => {
  assert.equal(without(present, released), [], 'If these are meant to be public for good, run `make reference`.');
});

test("VERSION is the package's", () => {
  assert.is(VERSION, JSON.parse(readFileSync('package.json', 'utf8')).version);
});

test('the reference pages say what the source does', async () => {
  for (const [path, text] of Object.entries(await referencePages())) {
    assert.ok(readFileSync(path, 'utf8') === text, `${path} is out of date. Run \`make reference\`.`);
  }
});

test.run();
