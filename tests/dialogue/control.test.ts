import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { everySplit } from '../support/splits.js';
import { againstCannedReply, replayOnce } from '../support/transcript.js';

const url = 'smtp://host.test:99/me';

test('a reply ends at its first line with a code and no hyphen, wherever it is cut', async () => {
  for (const pieces of everySplit('220-a\r\n 220 b\r\n220\r\n250 c\n214-d\r\n214 e\r\n')) {
    const { status, content } = await againstCannedReply(pieces, url);
    assert.equal([status, String(content)], [214, '214-d\r\n214 e\r\n']);
  }
});

test('each line of a reply goes to onHeader, and each command to the trace', async () => {
  const [heard, said] = [[], []];
  await againstCannedReply(['220 a\r\n250 b\r\n214 c\r\n'], url, {
    onHeader: (line, kind) => heard.push(`${kind} ${line}`),
    onDebug: (kind, data) => kind === 'header-out' && said.push(String(data)),
  });
  assert.equal(heard, ['reply 220 a\r\n', 'reply 250 b\r\n', 'reply 214 c\r\n']);
  assert.equal(said, ['EHLO me\r\n', 'HELP\r\n']);
});

test('an endless line or reply meets a limit, in each protocol', async () => {
  for (const scheme of ['smtp', 'imap', 'pop3']) {
    const flood = (text) => againstCannedReply(Array(40).fill(text.repeat(10_000)), `${scheme}://host.test:99/`);
    await failure(flood('x'), Code.TooLarge, /a line .* 102400 bytes/);
    await failure(flood('220-x\r\n'), Code.TooLarge, /maxHeaderBytes/);
  }
});

test('a reply that trickles in has one time limit for all its lines', async () => {
  const trickle = againstCannedReply(Array(100).fill('220-x\r\n'), url, { replyTimeoutMs: 50 });
  await failure(trickle, Code.OperationTimedOut, /50 ms \(replyTimeoutMs\)/);
});

test('a NUL in a reply is refused', () => failure(replayOnce(url, {}, 'S: 220 a\0b'), Code.WeirdServerReply, /NUL/));

test.run();
