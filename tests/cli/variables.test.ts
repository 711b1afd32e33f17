import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { each, echoServer, fails, request } from './command.js';

const { url } = await echoServer();
const world = { files: { file: ' a"b \n', binary: 'a\0b' }, env: { SET: 'outer' }, input: 'typed' };

test('a variable comes from text, a file, standard input or the environment, and goes through functions', () =>
  each(
    [
      ['v=text', '<{{v}}{{unset}}\\{{v}}>', '<text{{v}}>'],
      ['v@file', '{{v:trim:json}}|{{v:url}}', 'a\\"b|%20a%22b%20%0A'],
      ['v@binary', '{{v:b64}}', 'YQBi'],
      ['v=aGk=', '{{v:64dec}}', 'hi'],
      ['v[1-3]@-', '{{v}}', 'ype'],
      ['%SET=default', '{{SET}}', 'outer'],
      ['%UNSET=default', '{{UNSET}}', 'default'],
      ['v={{v}}', '{{v}}', '{{v}}'],
    ],
    async ([definition, template, body]) => {
      assert.is((await request(['--variable', definition, '--expand-data', template, url], world)).body, body);
    },
  ));

test('only the --expand- form of a flag expands', async () => {
  const { path, body } = await request(`--variable a=1 --expand-variable b={{a}}2 -d {{b}} --expand-url ${url}/{{b}}`);
  assert.equal([path, body], ['/12', '{{b}}']);
});

test('a mistake is named', () =>
  each(
    [
      ['--variable %UNSET', /the environment has no variable UNSET/],
      ['--variable v', /"v" is not name=text/],
      ['--variable v[3-1]=text', /runs backwards/],
      ['--expand-data {{v:upper}}', /no function "upper"/],
      ['--variable v@binary --expand-data {{v}}', /holds a NUL/],
      ['--expand-head', /--head takes no value/],
    ],
    ([words, message]) => fails(`${words} ${url}`, 2, message, world),
  ));

test.run();
