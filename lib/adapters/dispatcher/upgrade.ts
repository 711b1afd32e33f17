// An upgrade or a CONNECT, as a connect-only transfer whose connection the handler takes over.
import { ignore } from '../../async/promises.js';
import { isTransferError } from '../../errors/transfer-error.js';
import type { Multi, RawChannel, TransferError } from '../../index.js';
import { HeadParser } from '../../wire/http/head-parser.js';
import { ChannelSocket } from './channel-socket.js';
import { invalid, translate, undiciError } from './errors.js';
import type { Exchange } from './exchange.js';
import type { CheckedRequest } from './request.js';

/** Settles when the connection has closed. It rejects only with what keeps a transfer from starting. */
export async function upgrade(
  multi: Pick<Multi, 'transfer'>,
  request: CheckedRequest,
  exchange: Exchange,
): Promise<void> {
  if (request.body) invalid('an upgrade or a CONNECT cannot have a "body"');
  const handshake = new Handshake(request, exchange);
  const { url, options } = request;
  options.connectOnly = { onOpen: (channel) => handshake.open(channel), onDrain: () => handshake.socket?.drained() };
  options.content = {
    watch: (fail) => handshake.watch(fail),
    accept: () => ({ write: (chunk) => handshake.receive(chunk), finish: ignore }),
  };
  const failure = await multi.transfer(url, options).then(ignore, (error: TransferError) => translate(error));
  if (handshake.socket) handshake.socket.ended(failure ?? undefined);
  else exchange.fail(failure ?? undiciError('UND_ERR_SOCKET', 'the server closed the connection without an answer'));
}

/** The request, and the heads that answer it, in HTTP/1.1. What follows them goes to `socket`. */
class Handshake {
  socket: ChannelSocket | undefined = undefined;
  private channel: RawChannel | undefined = undefined;
  private stopTransfer: (error: unknown) => void = ignore;
  private parser: HeadParser;

  constructor(
    private readonly request: CheckedRequest,
    private readonly exchange: Exchange,
  ) {
    this.parser = new HeadParser({ maxHeaderBytes: request.options.maxHeaderBytes }, 'http', undefined);
  }

  watch(stopTransfer: (error: unknown) => void): () => void {
    this.stopTransfer = stopTransfer;
    return this.exchange.watch(stopTransfer);
  }

  open(channel: RawChannel): void {
    const { method, path, host, headers, upgrade } = this.request;
    const fields = [['host', host], ...headers.filter(([name]) => !upgrade || name.toLowerCase() !== 'connection')];
    if (upgrade) fields.push(['connection', 'upgrade'], ['upgrade', upgrade]);
    const lines = fields.map(([name, value]) => `${name}: ${value}\r\n`).join('');
    this.channel = channel;
    channel.send(Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines}\r\n`, 'latin1'));
    this.exchange.awaitServer();
    this.exchange.tell((handler) => handler.onRequestSent?.());
  }

  receive(chunk: Buffer): Promise<void> | undefined {
    let rest: Buffer | undefined = chunk;
    try {
      while (rest?.length && !this.exchange.over) if ((rest = this.parser.parse(rest))) this.takeHead();
    } catch (error) {
      this.exchange.fail(isTransferError(error) ? translate(error) : error);
    }
    return rest?.length ? this.socket?.receive(rest) : undefined;
  }

  private takeHead(): void {
    const { exchange, parser } = this;
    const { status, headers, reasonPhrase } = parser.head;
    if (status === 101 || (status >= 200 && this.request.method === 'CONNECT')) {
      this.socket = new ChannelSocket(this.channel!, this.stopTransfer);
      return exchange.upgrade(status, headers, this.socket.stream);
    }
    if (status !== 100) exchange.head(status, [...headers], reasonPhrase);
    if (status < 200) this.parser = parser.following('http');
    else exchange.fail(undiciError('UND_ERR_SOCKET', `bad upgrade: the server answered with status ${status}`));
  }
}
