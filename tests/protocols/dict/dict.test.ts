import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { VERSION } from '../../../include-types/index.js';
import { failure } from '../../support/failure.js';
import { fuzzServer, replay, replayOnce, serverSide } from '../../support/transcript.js';

const root = 'dict://host.test:99/';
const asking = (command) => `C: CLIENT hawser ${VERSION}\nC: ${command}\nC: QUIT`;
const definition = 'S: 220 hi\nS: 250 ok\nS: 150 1 found\nS: 151 "a" db\nS: 552 is a number\nS: .\nS: 250 ok';

test('the path names the command', async () => {
  const commands = {
    'd:a': 'DEFINE ! a',
    'LOOKUP:a%20b%3A%22:db:1': 'DEFINE db a\\ b:\\"',
    'm:a': 'MATCH ! . a',
    'find:a::prefix': 'MATCH ! prefix a',
    'show:db': 'show db',
  };
  for (const [path, command] of Object.entries(commands)) {
    const { status } = await replay(root + path, {}, [asking(command), 'S: 220 hi\nS: 250 ok\nS: 552 none\nCLOSE']);
    assert.is(status, 552);
  }
});

test('the body is all that the server says, and text is not taken for a status', async () => {
  const transcript = [asking('DEFINE ! a'), definition, 'S: 221 bye\nCLOSE'];
  const { status, content } = await replay(`${root}d:a`, {}, transcript);
  assert.equal([status, String(content)], [250, serverSide(transcript)]);
});

test('an answer that is cut, refused or late is an error', async () => {
  const get = (answer) => replayOnce(`${root}d:a`, {}, [asking('DEFINE ! a'), answer]);
  await failure(get(definition.replace('S: .', 'CLOSE\nSTALL')), Code.PartialFile);
  await failure(get('S: 530 Go away'), Code.RemoteAccessDenied, /Go away/);
  await failure(get('S: 220 hi'), Code.OperationTimedOut, /replyTimeoutMs/);
  await failure(replayOnce(`${root}d:a%0d%0aHELP`, {}, []), Code.UrlMalformed, /CR/);
});

test('no damaged answer escapes as another kind of error', () => fuzzServer(`${root}d:a`, {}, definition));

test.run();
