// node custom-protocol.js memcached://HOST/KEY...
// A handler for a scheme that hawser lacks: memcached's "get". It inherits the pool, proxies, timeouts, pause, rate
// limits and content handlers.
import { Code, Multi, TransferError, asText } from 'hawser';

const LONGEST_LINE = 1024;

/** The next bytes, lent. A call that says "not yet" has booked a wake-up, so all there is to do is yield. */
function* receive(connection) {
  for (;;) {
    const bytes = connection.receive();
    if (bytes === null) throw new TransferError(Code.PartialFile, 'the server closed before the end of its reply');
    if (bytes) return bytes;
    yield;
  }
}

function* readLine(connection) {
  for (let line = ''; line.length <= LONGEST_LINE;) {
    const bytes = yield* receive(connection);
    const end = bytes.indexOf('\n') + 1;
    line += bytes.toString('latin1', 0, end || bytes.length);
    if (end === 0) continue;
    connection.unread(bytes.subarray(end));
    return line.trimEnd();
  }
  throw new TransferError(Code.TooLarge, `a reply line is over ${LONGEST_LINE} bytes`);
}

function* copyValue(transfer, connection, size) {
  transfer.beginBody(size);
  while (size > 0) {
    while (!transfer.wantsBody()) yield;
    const bytes = yield* receive(connection);
    connection.unread(bytes.subarray(size));
    transfer.write(bytes.subarray(0, size));
    size -= bytes.length;
  }
}

const memcached = {
  scheme: 'memcached',
  defaultPort: 11211,

  *perform(transfer, connection) {
    const key = transfer.target.path.slice(1);
    if (!/^[!-~]{1,250}$/.test(key)) throw new TransferError(Code.UrlMalformed, 'a key has 1 to 250 visible letters');

    // Asking twice does no harm, so the engine may try again if a pooled connection turns out to be dead.
    transfer.safeToRetry = true;
    connection.send(`get ${key}\r\n`);
    const reply = yield* readLine(connection);
    if (reply === 'END') {
      connection.reusable = true;
      throw new TransferError(Code.RemoteFileNotFound, `there is no key ${key}`);
    }

    const size = /^VALUE \S+ \d+ (\d+)$/.exec(reply)?.[1];
    if (size === undefined) throw new TransferError(Code.WeirdServerReply, `the server said: ${reply}`);
    yield* copyValue(transfer, connection, Number(size));
    if ((yield* readLine(connection)) !== '' || (yield* readLine(connection)) !== 'END') {
      throw new TransferError(Code.WeirdServerReply, 'the value is longer than the server said');
    }
    connection.reusable = true;
  },

  disconnect(connection) {
    connection.send('quit\r\n');
  },
};

const multi = new Multi({ protocols: [memcached] });
for (const url of process.argv.slice(2)) {
  try {
    const { content, info } = await multi.transfer(url, { content: asText(), timeoutMs: 30_000 });
    console.log(`${content} (${info.connectionReused ? 'reused' : 'new'} connection)`);
  } catch (error) {
    console.log(`failed with ${error.code}: ${error.message}`);
  }
}
await multi.shutdown();
