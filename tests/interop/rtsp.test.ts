// The curl command can only send OPTIONS, so a whole session is compared through the library that it runs on.
import { promisify } from 'node:util';
import { Easy } from 'hawser';
import koffi from 'koffi';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { tcpServer } from '../support/servers.js';

const libcurl = koffi.load('libcurl.so.4');
const init = libcurl.func('void *curl_easy_init()');
const setOption = libcurl.func('int curl_easy_setopt(void *handle, int option, ...)');
const perform = promisify(libcurl.func('int curl_easy_perform(void *handle)').async);
const cleanUp = libcurl.func('void curl_easy_cleanup(void *handle)');

const CURLOPT = { url: 10002, proxy: 10004, range: 10007, userAgent: 10018, body: 10165, method: 189 };
Object.assign(CURLOPT, { streamUri: 10191, transport: 10192, timeout: 13 });
const METHODS = 'NONE OPTIONS DESCRIBE ANNOUNCE SETUP PLAY PAUSE TEARDOWN GET_PARAMETER SET_PARAMETER RECORD'.split(
  ' ',
);

const SESSION = [
  { method: 'OPTIONS' },
  { method: 'DESCRIBE' },
  { method: 'SETUP', transport: 'RTP/AVP/TCP;unicast;interleaved=0-1' },
  { method: 'PLAY', range: 'npt=5-' },
  { method: 'PAUSE' },
  { method: 'GET_PARAMETER' },
  { method: 'GET_PARAMETER', body: 'jitter\r\n' },
  { method: 'SET_PARAMETER', body: 'volume: 3\r\n' },
  { method: 'ANNOUNCE', body: 'v=0\r\n' },
  { method: 'RECORD', range: 'npt=0-9' },
  { method: 'TEARDOWN' },
];

/** Agrees to every request. `heard` has all that came on each connection. */
async function recorder() {
  const heard = [];
  function serve(socket) {
    const at = heard.push('') - 1;
    let answered = 0;
    socket.setEncoding('latin1').on('data', (text) => {
      const request = (heard[at] += text).slice(answered);
      const size = request.indexOf('\r\n\r\n') + 4 + Number(/Content-Length: (\d+)/.exec(request)?.[1] ?? 0);
      if (!request.includes('\r\n\r\n') || request.length < size) return;
      answered += size;
      const session = request.startsWith('SETUP') ? 'Session: 4711;timeout=60\r\n' : '';
      socket.write(`RTSP/1.0 200 OK\r\n${/CSeq: \d+/.exec(request)[0]}\r\n${session}Content-Length: 0\r\n\r\n`);
    });
  }
  return { ...(await tcpServer(serve, { scheme: 'rtsp' })), heard };
}

async function playWithLibcurl(url) {
  const handle = init();
  setOption(handle, CURLOPT.timeout, 'long', 10);
  for (const { method, transport, range, body } of SESSION) {
    const streamUri = method === 'OPTIONS' ? '*' : url;
    for (const [name, text] of Object.entries({ url, proxy: '', userAgent: 'a', streamUri, transport, range, body })) {
      assert.is(setOption(handle, CURLOPT[name], 'str', text ?? null), 0);
    }
    assert.is(setOption(handle, CURLOPT.method, 'long', METHODS.indexOf(method)), 0);
    assert.is(await perform(handle), 0, method);
  }
  cleanUp(handle);
}

async function playWithHawser(url) {
  const easy = new Easy({ url, proxy: '', userAgent: 'a' });
  let sessionId;
  for (const { method, transport, range, body } of SESSION) {
    easy.set({ method, range, body, rtsp: { transport, sessionId } });
    const { info } = await easy.perform();
    sessionId ??= info.sessionId;
  }
  easy.close();
}

test('every request of a session is byte for byte that of libcurl', async () => {
  const { url, heard, close } = await recorder();
  await playWithLibcurl(`${url}/cam`);
  await playWithHawser(`${url}/cam`);
  await close();
  assert.is(heard.length, 2);
  assert.match(heard[0], /TEARDOWN .*\r\nCSeq: 11\r\nSession: 4711\r\n/);
  assert.is(heard[1], heard[0]);
});

test.run();
