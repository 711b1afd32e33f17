import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { replay, replayOnce } from '../../support/transcript.js';

test('the selector is the decoded path without its type, and the answer is the body', async () => {
  const selectors = { '': '', '/1': '', '/0/a%20b%ff': '/a b\xff', '/7/find%09word?x': '/find\tword?x' };
  for (const scheme of ['gopher', 'gophers']) {
    for (const [path, selector] of Object.entries(selectors)) {
      const { content } = await replay(`${scheme}://host.test:99${path}`, {}, `C: ${selector}\nS: iHi\nS: .\nCLOSE`);
      assert.is(String(content), 'iHi\r\n.\r\n');
    }
  }
});

test('a line break or a NUL in the selector is refused before anything is sent', async () => {
  for (const bad of ['%0d', '%0a', '%00']) {
    await failure(replayOnce(`gopher://host.test:99/1/a${bad}b`, {}, []), Code.UrlMalformed, /selector/);
  }
});

test.run();
