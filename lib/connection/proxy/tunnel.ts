import { Code, VERSION } from '../../../include-types/index.js';
import type {
  Connection,
  Dialogue,
  HeaderList,
  ProxyServer,
  ReadResult,
  Transfer,
} from '../../../include-types/index.js';
import { Authenticator } from '../../auth/http/authenticator.js';
import { systemCode, TransferError } from '../../errors/transfer-error.js';
import { ChunkDecoder } from '../../wire/http/chunks.js';
import { field, headerIn, linesOf, requestWord } from '../../wire/http/fields.js';
import { HeadParser } from '../../wire/http/head-parser.js';
import { formatHostPort, type HostPort } from '../../url/host.js';

const PROXY_AUTHENTICATION_REQUIRED = 407;
/** Past this, a new connection costs less than reading on through the body of a challenge. */
const MOST_SKIPPED_BYTES = 1024 * 1024;

/** Takes lent bytes. Gives those behind the end of what it parses, or `undefined` if it needs more. */
type Parse = (bytes: Buffer) => Buffer | undefined;

/** Asks an HTTP proxy for a tunnel (RFC 9110, 9.3.6). It outlives a connection, since a login can take several. */
export class Tunnel {
  private readonly authority: string;
  private readonly authenticator: Authenticator | undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly proxy: ProxyServer,
    { host, port }: HostPort,
  ) {
    const { proxyAuth, proxyHeaders } = transfer.options;
    const logsIn = (proxy.credentials ?? proxyAuth) && headerIn(proxyHeaders, 'proxy-authorization') === undefined;
    this.authority = requestWord(formatHostPort(host, port), 'the host to tunnel to');
    this.authenticator = logsIn ? new Authenticator(transfer) : undefined;
  }

  /**
   * Gives true once the connection carries the server's bytes, or false if the login has to go on over a new one.
   * Each false follows a challenge, and the authenticator takes only so many.
   */
  *open(connection: Connection): Dialogue<boolean> {
    for (let challenged = false; ; challenged = true) {
      yield* this.sendRequest(connection);
      const parser = yield* this.receiveHead(connection, challenged);
      if (!parser) return false;
      const { status, headers } = parser.head;
      const connectRetryAfter = status < 300 ? undefined : headers.get('retry-after');
      this.transfer.note({ connectStatus: status, connectRetryAfter });
      // A success has no body, whatever its headers say.
      if (status < 300) return true;

      const usable = status === PROXY_AUTHENTICATION_REQUIRED && (yield* this.skipBody(connection, parser));
      if (!this.authenticator?.review(status, headers)) {
        const message = `the proxy ${this.proxy.host} answered CONNECT ${this.authority} with the status ${status}`;
        throw new TransferError(Code.CouldNotConnect, message);
      }
      if (!usable) return false;
    }
  }

  private *sendRequest(connection: Connection): Dialogue {
    const { transfer, proxy, authority } = this;
    const { proxyHeaders = [], proxyHttpVersion = '1.1', userAgent = `hawser/${VERSION}` } = transfer.options;
    const request = { connection, proxy, method: 'CONNECT', uri: authority, hasBody: false };
    const builtIn: HeaderList = [
      ['Host', authority],
      ...(this.authenticator ? yield* this.authenticator.authorize(request) : []),
      ['User-Agent', userAgent || null],
      ['Proxy-Connection', 'Keep-Alive'],
    ];
    const kept = builtIn.filter(([name]) => headerIn(proxyHeaders, name.toLowerCase()) === undefined);
    const fields = [...kept, ...proxyHeaders].flatMap(([name, value]) => (value === null ? [] : field(name, value)));
    const head = `CONNECT ${authority} HTTP/${proxyHttpVersion}\r\n${linesOf(fields)}\r\n`;
    transfer.trace?.('header-out', head);
    transfer.requestBytes += head.length;
    connection.send(head);
  }

  /** The final head. Gives `undefined` for a close that the proxy did not announce in its challenge. */
  private *receiveHead(connection: Connection, challenged: boolean): Dialogue<HeadParser | undefined> {
    const { transfer } = this;
    let parser = new HeadParser(transfer.options, 'http', (line) => transfer.header?.(line, 'connect'));
    for (;;) {
      const current = parser;
      if (!(yield* receiveWith(connection, (bytes) => current.parse(bytes)))) break;
      transfer.headerBytes += parser.head.size;
      if (parser.head.status >= 200) return parser;
      parser = parser.following('http');
    }
    if (challenged && !parser.started) return undefined;
    throw new TransferError(
      Code.RecvError,
      `the proxy ${this.proxy.host} closed the connection before it answered CONNECT`,
    );
  }

  /** Gives whether the connection can take another request. */
  private *skipBody(connection: Connection, parser: HeadParser): Dialogue<boolean> {
    const { persistent, chunked, contentLength } = parser.head;
    if (!persistent) return false;
    if (chunked) {
      const chunks = new ChunkDecoder(parser.following('trailers', () => {}));
      return yield* receiveWith(connection, (bytes) => chunks.decode(bytes), MOST_SKIPPED_BYTES);
    }
    // By the RFC such a body runs to the close, but some proxies mean that there is none.
    if (contentLength === undefined) return receiveOrEnd(connection) === undefined;
    let left = contentLength;
    const skip: Parse = (bytes) => ((left -= bytes.length) > 0 ? undefined : bytes.subarray(bytes.length + left));
    return left === 0 || (yield* receiveWith(connection, skip, MOST_SKIPPED_BYTES));
  }
}

/** Feeds `parse` until it is done, and puts back the rest. Gives false if the connection ends, or `limit` is passed. */
function* receiveWith(connection: Connection, parse: Parse, limit: number = Infinity): Dialogue<boolean> {
  for (let count = 0; count <= limit;) {
    const bytes = receiveOrEnd(connection);
    if (bytes === null) return false;
    if (bytes === undefined) {
      yield;
      continue;
    }
    count += bytes.length;
    const rest = parse(bytes);
    if (rest === undefined) continue;
    if (rest.length > 0) connection.unread(rest);
    return true;
  }
  return false;
}

/** A proxy that closes while our request is on its way resets the connection, which is only another way to end it. */
function receiveOrEnd(connection: Connection): ReadResult {
  try {
    return connection.receive();
  } catch (error) {
    const cause = error instanceof TransferError ? systemCode(error.cause) : undefined;
    if (cause === 'ECONNRESET' || cause === 'EPIPE') return null;
    throw error;
  }
}
