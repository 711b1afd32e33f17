import { execFileSync } from 'node:child_process';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { aesCmac } from '../../../lib/protocols/smb/cmac.js';
import { assertLinear, fuzzAsync } from '../../support/fuzz.js';
import { SMB_LOGIN } from '../../support/sim-smb.js';
import { everySplit } from '../../support/splits.js';
import { againstCannedReply } from '../../support/transcript.js';
import { altering, pattern, ROOT, smbSite } from './site.js';

const guest = { auth: { user: 'guest' } };
const user = { auth: SMB_LOGIN };

/** Gives the client the same keys each time, so that a signed session can be replayed. */
const predictable = (sim) => Object.assign(sim, { random: (size) => Buffer.alloc(size, 7), wallClock: () => 0 });

/** All that the server says in one transfer. */
async function recording(serverOptions, options) {
  const { sim, send, server } = smbSite('hello', serverOptions);
  predictable(sim);
  await send(options);
  return Buffer.concat(server.sent);
}

const download = async (pieces, options) =>
  String((await againstCannedReply(pieces, `${ROOT}/file`, options, predictable(new SimPlatform()))).content);

test('replies read the same wherever they are cut', async () => {
  for (const pieces of everySplit(await recording({}, guest))) assert.is(await download(pieces, guest), 'hello');
});

test('no damaged reply escapes as another kind of error', async () => {
  for (const options of [guest, { ...guest, body: 'hello' }]) {
    await fuzzAsync([await recording({}, options)], (_, pieces) => download(pieces, options));
  }
});

test('no damage to a signed or an encrypted session changes the content', async () => {
  for (const serverOptions of [{ dialect: 0x210 }, {}, { encrypt: true }]) {
    const whole = await recording(serverOptions, user);
    assert.is(await download([whole], user), 'hello');
    await fuzzAsync([whole], async (bytes) => assert.is(await download([bytes], user), 'hello'), { runs: 100 });
  }
});

test('a file that comes in tiny pieces costs linear work', async () => {
  const tiny = altering('negotiate', (reply) => reply.fields.writeUInt32LE(1, 32));
  await assertLinear(pattern, (body) => smbSite(body, tiny).send(guest), { size: 40 });
});

test("AES-CMAC is OpenSSL's, around each block boundary", () => {
  for (const size of [0, 1, 15, 16, 17, 32, 1000]) {
    const [key, input] = [Buffer.alloc(16, size), pattern(size)];
    const args = ['mac', '-cipher', 'AES-128-CBC', '-macopt', `hexkey:${key.toString('hex')}`, '-binary', 'CMAC'];
    assert.equal(aesCmac(key)(input), execFileSync('openssl', args, { input }));
  }
});

test.run();
