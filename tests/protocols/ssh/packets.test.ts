import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseCommand } from '../../../lib/protocols/ssh/sftp/commands.js';
import { ResponseType, encodePacket, SftpPacket } from '../../../lib/protocols/ssh/sftp/packets.js';
import { failure } from '../../support/failure.js';
import { assertLinear, fuzz, fuzzAsync } from '../../support/fuzz.js';
import { everySplit } from '../../support/splits.js';
import { reciting, sshServer } from './server.js';

const ALL_ATTRIBUTES = [0x8000_000f, 4n, 1, 2, 0o100644, 5, 6, 1, 'name', 'value'];
const packets = (...list) => Buffer.concat(list.map(([type, ...fields]) => encodePacket(type, fields)));
const START = [
  [ResponseType.Version, 3, 'limits@openssh.com', '1'],
  [ResponseType.Extended, 1, 99n, 2n, 2n, 0n],
  [ResponseType.Name, 2, 1, '/home', '', 0],
  [ResponseType.Handle, 3, 'h'],
];
const DOWNLOAD = packets(
  ...START,
  [ResponseType.Attributes, 4, ...ALL_ATTRIBUTES],
  [ResponseType.Data, 6, 'cd'],
  [ResponseType.Data, 5, 'ab'],
  [ResponseType.Status, 7, 0, 'OK', 'en'],
);
const LISTING = packets(
  ...START,
  [ResponseType.Name, 4, 2, 'a', '- a', ...ALL_ATTRIBUTES, 'b', 'l b', 4, 0o120777],
  [ResponseType.Name, 5, 1, 'a', '', 0],
  [ResponseType.Status, 6, 1],
  [ResponseType.Status, 7, 0],
);

let recited;
const server = await sshServer({ subsystem: reciting(() => recited) });

function hear(pieces, path = '/a', options = {}) {
  recited = pieces;
  return server.get('sftp', path, { freshConnect: true, forbidReuse: true, ...options });
}

test('a download and a listing read the same whole and byte by byte', async () => {
  for (const pick of [0, -1]) {
    assert.is(String((await hear([...everySplit(DOWNLOAD)].at(pick))).content), 'abcd');
    assert.is(String((await hear([...everySplit(LISTING)].at(pick), '/')).content), '- a\nl b -> a\n');
  }
});

test('what is not SFTP is refused, with the reason', async () => {
  const refusals = {
    'login script.*Welcome': 'Welcome!\n',
    'another version': packets([ResponseType.Version, 6]),
    'reply to no request': packets(...START, [ResponseType.Status, 9, 0]),
    'cut short': packets(...START, [ResponseType.Attributes, 4, 1, 4]),
    'size that no file has': packets(...START, [ResponseType.Attributes, 4, 1, 2n ** 60n]),
    'type 103 where 102': packets(...START.slice(0, 3), [ResponseType.Data, 3, '']),
  };
  for (const [reason, bytes] of Object.entries(refusals)) await failure(hear([bytes]), Code.Ssh, new RegExp(reason));
});

test("a status has libcurl's code, with or without words", async () => {
  const codes = { 2: Code.RemoteFileNotFound, 3: Code.RemoteAccessDenied, 4: Code.Ssh, 14: Code.RemoteDiskFull };
  for (const [status, code] of Object.entries(codes)) {
    await failure(
      hear([packets(...START.slice(0, 3), [ResponseType.Status, 3, Number(status)])]),
      code,
      `status ${status}`,
    );
  }
});

test('a damaged dialogue ends in a response or a TransferError', async () => {
  await fuzzAsync([DOWNLOAD], (_bytes, pieces) => hear(pieces), { runs: 15 });
  await fuzzAsync([LISTING], (_bytes, pieces) => hear(pieces, '/'), { runs: 15 });
});

test('no attributes or command fail in any other way, or take more than linear work', async () => {
  fuzz([encodePacket(ResponseType.Attributes, ALL_ATTRIBUTES).subarray(4)], (bytes) =>
    new SftpPacket(bytes).attributes(),
  );
  const commands = ['*rename "a \\" b" \'c\'', 'mtime "2 Jan 2020 03:04:05" a', 'chmod 0644 a', 'chown 12 a'];
  fuzz(commands, (bytes) => parseCommand(bytes.toString()));
  for (const unit of [' ', '"', '\\', '"\\', 'a '])
    await assertLinear((size) => `rm "${unit.repeat(size)}`, parseCommand);
});

test.run();
