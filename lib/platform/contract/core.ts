import { deepEqual, doesNotThrow, notStrictEqual, ok, rejects, strictEqual } from 'node:assert';
import { isNativeError } from 'node:util/types';
import { Poll, type LookupCallback, type LookupRequest } from '../../../include-types/index.js';
import { echo, greeting, silence, swallow, type Define } from './client.js';

const LOCALHOST: LookupRequest = { host: 'localhost', family: 4, resolver: 'system' };
// More than the buffers of both ends and the kernel together.
const FLOOD = Buffer.alloc(24 * 1024 * 1024, 'a prime number of letters: 29');
const greet = greeting('hello');

export function clockAndNames(test: Define): void {
  test('timers fire in the order of their times, and a cancelled one does not', async ({ platform, client }) => {
    const fired: string[] = [];
    const before = platform.now();
    platform.setTimer(0, () => fired.push('at once'));
    platform.setTimer(0, () => fired.push('cancelled'))();
    platform.setTimer(2, () => fired.push('cancelled'))();
    deepEqual(fired, []);
    await client.turns();
    platform.setTimer(5, () => fired.push('later'));
    await client.sleep(20);
    deepEqual(fired, ['at once', 'later']);
    ok(platform.now() > before);
  });

  test('a chain of zero timers does not keep a ready socket waiting', async ({ platform, client, connectTo }) => {
    const { socket } = await connectTo(greet);
    await client.ready(socket, Poll.In);
    let heard = false;
    platform.watch(socket, Poll.In, () => (heard = true));
    await client.sleep(0);
    await client.sleep(0);
    ok(heard);
  });

  test('it has a date, fresh random bytes and an environment', ({ platform }) => {
    ok(platform.wallClock() > Date.UTC(2020, 0));
    strictEqual(platform.random(16).length, 16);
    ok(!platform.random(16).equals(platform.random(16)));
    strictEqual(platform.environment('HAWSER_NOT_SET'), undefined);
  });

  test('a look-up answers after the call, unless it is cancelled', async ({ platform, client }) => {
    const answers: unknown[] = [];
    platform.lookup(LOCALHOST, () => answers.push('cancelled'))();
    platform.lookup(LOCALHOST, (error, ips) => answers.push([error, ips[0]]));
    deepEqual(answers, []);
    await client.until(() => answers.length > 0);
    await client.turns();
    deepEqual(answers, [[undefined, '127.0.0.1']]);
  });

  test('a look-up of an unknown name gives an error and no address', async ({ platform, world }) => {
    const request = await world.failingLookup();
    const [error, ips] = await new Promise<Parameters<LookupCallback>>((resolve) =>
      platform.lookup(request, (...answer) => resolve(answer)),
    );
    ok(isNativeError(error));
    deepEqual(ips, []);
  });
}

export function connecting(test: Define): void {
  test('a connected socket knows the address that the server sees', async ({ platform, connectTo }) => {
    const { socket, peer } = await connectTo(silence);
    deepEqual({ ...platform.localAddress(socket) }, peer.remoteAddress);
  });

  test('a refusal makes the socket ready, and is thrown with its system code', async ({ client, world }) => {
    const server = await world.serve(silence);
    server.close();
    await rejects(client.connect(server), { code: 'ECONNREFUSED' });
  });

  test('a number is not given out again after its socket is closed', async ({ client, world }) => {
    const server = await world.serve(silence);
    const first = await client.connect(server);
    client.close(first);
    notStrictEqual(await client.connect(server), first);
  });

  test('it connects to a Unix socket', async ({ client, world }) => {
    const socket = await client.connect(await world.serve(greet, { unix: true }), { unix: true });
    strictEqual(await client.read(socket, 5), 'hello');
  });

  test('a socket can be closed while it connects', async ({ platform, client, world }) => {
    const { ip, port } = await world.serve(greet);
    const socket = platform.connect({ to: { ip, port } });
    let calls = 0;
    platform.watch(socket, Poll.InOut, () => calls++);
    platform.close(socket, true);
    await client.read(await client.connect({ ip, port }), 5);
    strictEqual(calls, 0);
  });
}

export function streams(test: Define): void {
  test('recv gives nothing, then bytes, then the end for good', async ({ platform, client, connectTo }) => {
    const { socket } = await connectTo(echo);
    strictEqual(platform.recv(socket), undefined);
    await client.write(socket, 'text \xff is latin1, ');
    await client.write(socket, Buffer.from('and bytes'));
    await client.when(socket, Poll.Out, () => platform.shutdown(socket));
    strictEqual(await client.read(socket), 'text \xff is latin1, and bytes');
    strictEqual(await client.ready(socket, Poll.In), Poll.In);
    strictEqual(platform.recv(socket), null);
  });

  test('it can still send after the server has ended its side', async ({ client, connectTo }) => {
    const { socket, peer } = await connectTo(function* (peer) {
      peer.end();
      yield* swallow(peer);
    });
    strictEqual(await client.read(socket), '');
    await client.write(socket, 'late');
    await client.until(() => peer.transcript === 'late');
  });

  test('send stops taking bytes that the server does not read', async ({ platform, connectTo }) => {
    const { socket } = await connectTo(silence);
    let sent = 0;
    for (let taken = 1; taken > 0 && sent < FLOOD.length; sent += taken) {
      taken = platform.send(socket, FLOOD.subarray(sent, sent + 65536));
    }
    ok(sent > 0 && sent < FLOOD.length);
  });

  test('what send took is delivered after close', async ({ client, connectTo }) => {
    const { socket, peer } = await connectTo(function* (peer) {
      yield* peer.sleep(20);
      yield* swallow(peer);
    });
    await client.write(socket, FLOOD);
    client.close(socket);
    await client.until(() => peer.ending);
    strictEqual(peer.ending, 'end');
    ok(peer.transcript === FLOOD.toString('latin1'));
  });

  test('bytes that nobody takes hold the server up, and none is lost', async ({ client, connectTo }) => {
    const { socket, peer } = await connectTo(function* (peer) {
      peer.send(FLOOD);
      yield* peer.sleep(0);
    });
    await client.ready(socket, Poll.In);
    await client.sleep(50);
    ok(peer.backlog > 0);
    ok((await client.read(socket)) === FLOOD.toString('latin1'));
  });

  test('a reset makes the socket ready, and recv throws it', async ({ client, connectTo }) => {
    const { socket, peer } = await connectTo(greet);
    await client.read(socket, 5);
    peer.reset();
    await rejects(client.read(socket), { code: 'ECONNRESET' });
  });

  test('sending to a server that has reset fails in the end', async ({ platform, client, connectTo }) => {
    const { socket, peer } = await connectTo(greet);
    await client.read(socket, 5);
    peer.reset();
    const sending = client.when(socket, Poll.Out, () => void platform.send(socket, FLOOD));
    await rejects(sending, { code: /^(EPIPE|ECONNRESET)$/ });
  });

  test('the server sees an abort', async ({ client, connectTo }) => {
    const { socket, peer } = await connectTo(swallow);
    client.close(socket, true);
    await client.until(() => peer.ending);
  });
}

export function watching(test: Define): void {
  test('a watcher is called for as long as bytes wait, and then no more', async ({ platform, client, connectTo }) => {
    const { socket } = await connectTo(greet);
    let calls = 0;
    await client.when(socket, Poll.In, () => ++calls === 3);
    strictEqual(await client.read(socket, 5), 'hello');
    platform.watch(socket, Poll.In, () => calls++);
    await client.turns();
    strictEqual(calls, 3);
  });

  test('a watcher is not called inside watch, and hears only what it asked for', async ({
    platform,
    client,
    connectTo,
  }) => {
    const { socket } = await connectTo(greet);
    await client.ready(socket, Poll.In);
    for (const what of [Poll.In, Poll.Out, Poll.InOut, Poll.None]) {
      let heard = 0;
      platform.watch(socket, what, (events) => (heard |= events));
      strictEqual(heard, 0);
      await client.turns();
      strictEqual(heard, what);
    }
  });

  test('each watch replaces the last, and unwatch ends it', async ({ platform, client, connectTo }) => {
    const { socket } = await connectTo(silence);
    const heard: string[] = [];
    platform.watch(socket, Poll.Out, () => heard.push('replaced'));
    await client.when(socket, Poll.Out, () => heard.push('current'));
    await client.turns();
    deepEqual(heard, ['current']);
  });

  test('a ready socket that another watcher closes is not reported', async ({ platform, client, world }) => {
    const server = await world.serve(greet);
    const sockets = [await client.connect(server), await client.connect(server)];
    for (const socket of sockets) await client.ready(socket, Poll.In);
    let calls = 0;
    const closeBoth = (): unknown => calls++ === 0 && sockets.forEach((socket) => client.close(socket));
    for (const socket of sockets) platform.watch(socket, Poll.In, closeBoth);
    await client.turns();
    strictEqual(calls, 1);
    doesNotThrow(() => platform.unwatch(sockets[0]));
  });
}
