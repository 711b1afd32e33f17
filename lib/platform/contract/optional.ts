import { deepEqual, rejects, strictEqual } from 'node:assert';
import { Code, Poll } from '../../../include-types/index.js';
import type {
  Address,
  Datagram,
  Files,
  Socket,
  TlsInfo,
  TlsOptions,
  TlsRequest,
} from '../../../include-types/index.js';
import { echo, greeting, silence, type CaseContext, type Client, type Define } from './client.js';
import type { Script, ServerTls } from './real-peer.js';

const ANY_PORT = { ip: '127.0.0.1', port: 0 };
const SERVER_TLS = { alpn: ['h2', 'http/1.1'], names: ['localhost'] };

type Secured = { socket: Socket; info: TlsInfo };

function tlsRequest(options: TlsOptions, rest: Partial<TlsRequest> = {}): TlsRequest {
  return { host: 'localhost', options, optionsKey: JSON.stringify(options), onSession() {}, ...rest };
}

function shakeHands({ platform, client }: CaseContext<'tls'>, socket: Socket, request: TlsRequest): Promise<TlsInfo> {
  platform.tls.start(socket, request);
  return client.when(socket, Poll.In, () => platform.tls.handshake(socket));
}

const secureEcho = (options: ServerTls = SERVER_TLS): Script =>
  function* (peer) {
    yield* peer.startTls(options);
    yield* echo(peer);
  };

async function assertEchoes(client: Client, socket: Socket): Promise<void> {
  await client.write(socket, 'ping');
  strictEqual(await client.read(socket, 4), 'ping');
}

export function tls(test: Define<'tls'>): void {
  for (const announced of [false, true]) {
    const how = announced ? 'announced to connect' : 'not announced';
    const connect = async (context: CaseContext<'tls'>, server: Address, request: TlsRequest): Promise<Secured> => {
      const socket = await context.client.connect(server, announced ? { tls: request } : {});
      return { socket, info: await shakeHands(context, socket, request) };
    };

    test(`TLS, ${how}, agrees on a protocol and carries clear text`, async (context) => {
      const { platform, client, world } = context;
      const request = tlsRequest(world.trust(), { alpn: ['http/1.1', 'h2'] });
      const { socket, info } = await connect(context, await world.serve(secureEcho()), request);
      deepEqual([info.version, info.alpn, info.resumed], ['TLSv1.3', 'h2', false]);
      await assertEchoes(client, socket);
      await client.when(socket, Poll.Out, () => platform.shutdown(socket));
      strictEqual(await client.read(socket), '');
    });

    test(`TLS, ${how}, resumes a session`, async (context) => {
      const { client, world } = context;
      const server = await world.serve(secureEcho());
      let session: TlsRequest['session'];
      const first = await connect(context, server, tlsRequest(world.trust(), { onSession: (s) => (session = s) }));
      await assertEchoes(client, first.socket);
      await client.until(() => session);
      strictEqual((await connect(context, server, tlsRequest(world.trust(), { session }))).info.resumed, true);
    });

    test(`TLS, ${how}, refuses another name or an unknown authority, unless told not to verify`, async (context) => {
      const { world } = context;
      const misnamed = connect(context, await world.serve(secureEcho()), tlsRequest(world.trust(), { host: 'b.test' }));
      await rejects(misnamed, { code: Code.PeerFailedVerification });
      const stranger = await world.serve(secureEcho({ trusted: false }));
      await rejects(connect(context, stranger, tlsRequest({})), { code: Code.PeerFailedVerification });
      await assertEchoes(context.client, (await connect(context, stranger, tlsRequest({ verify: false }))).socket);
    });

    test(`TLS, ${how}, fails against a server that speaks clear text or hangs up`, async (context) => {
      const hangUp: Script = (peer) => peer.read();
      for (const script of [greeting('220 this is no TLS\r\n'), hangUp]) {
        const attempt = connect(context, await context.world.serve(script), tlsRequest({}));
        await rejects(attempt, { code: Code.SslConnectError });
      }
    });
  }

  test('TLS starts after clear text, and again inside itself', async (context) => {
    const { client, world } = context;
    const { socket } = await context.connectTo(function* (peer) {
      for (let layer = 0; layer < 2; layer++) {
        peer.send((yield* peer.read()) ?? '');
        yield* peer.startTls();
      }
      yield* echo(peer);
    });
    for (let layer = 0; layer < 2; layer++) {
      await client.write(socket, '!');
      strictEqual(await client.read(socket, 1), '!');
      await shakeHands(context, socket, tlsRequest(world.trust()));
    }
    await assertEchoes(client, socket);
  });
}

export function listeners(test: Define<'listeners'>): void {
  test('a listener accepts a connection from a server', async ({ platform, client, world }) => {
    const listener = await client.opened(platform.listeners.listen(ANY_PORT));
    strictEqual(platform.listeners.accept(listener), undefined);
    world.dial(platform.localAddress(listener), echo);
    const { socket, from } = await client.when(listener, Poll.In, () => platform.listeners.accept(listener));
    strictEqual(from.ip, '127.0.0.1');
    client.close(listener);
    await assertEchoes(client, client.keep(socket));
  });

  test('a port that is taken is refused', async ({ platform, client, world }) => {
    const { ip, port } = await world.serve(silence);
    const listen = async (): Promise<Socket> => client.opened(platform.listeners.listen({ ip, port }));
    await rejects(listen(), { code: 'EADDRINUSE' });
  });
}

export function datagrams(test: Define<'datagrams'>): void {
  test('datagrams keep their bounds and name their sender', async ({ platform, client, world }) => {
    const { ip, port } = await world.echoDatagrams();
    const socket = await client.opened(platform.datagrams.open(ANY_PORT));
    strictEqual(platform.datagrams.recvFrom(socket), undefined);
    for (const text of ['one', 'two']) platform.datagrams.sendTo(socket, Buffer.from(text), { ip, port });
    const next = (): Promise<Datagram> => client.when(socket, Poll.In, () => platform.datagrams.recvFrom(socket));
    const received = [await next(), await next()];
    deepEqual(received.map(({ data }) => String(data)).sort(), ['one', 'two']);
    deepEqual({ ...received[0].from }, { ip, port });
  });
}

async function store(files: Files, path: string, mode: Parameters<Files['open']>[1], text: string): Promise<void> {
  const file = await files.open(path, mode);
  await file.write(Buffer.from(text));
  await file.sync();
  await file.close();
}

export function files(test: Define<'files'>): void {
  test('a file is written, added to, and read in order or at a place', async ({ platform: { files }, world }) => {
    const path = `${world.folder()}/file`;
    await store(files, path, 'create', 'to be emptied');
    await store(files, path, 'write', 'abc');
    await store(files, path, 'append', 'def');
    const file = await files.open(path, 'read');
    const { kind, size } = await file.status();
    deepEqual([kind, size], ['file', 6]);
    const reads = [await file.read(4), await file.read(4), await file.read(4), await file.read(2, 1)];
    deepEqual(reads.map(String), ['abcd', 'ef', '', 'bc']);
    await file.close();
  });

  test('a file is renamed over another, listed and removed', async ({ platform: { files }, world }) => {
    const folder = world.folder();
    for (const name of ['a', 'bb', 'ccc']) await store(files, `${folder}/${name}`, 'create', name);
    await files.rename(`${folder}/bb`, `${folder}/a`);
    await files.remove(`${folder}/ccc`);
    deepEqual(await files.list(folder), ['a']);
    strictEqual((await files.status(await files.realPath(`${folder}/a`))).size, 2);
    strictEqual((await files.status(folder)).kind, 'directory');
  });

  test('a failure has the code of the system', async ({ platform: { files }, world }) => {
    const path = `${world.folder()}/file`;
    for (const call of ['open', 'status', 'list', 'realPath', 'remove'] as const) {
      await rejects(call === 'open' ? files.open(path, 'read') : files[call](path), { code: 'ENOENT' });
    }
    await store(files, path, 'create', '');
    await rejects(files.open(path, 'create'), { code: 'EEXIST' });
  });
}
