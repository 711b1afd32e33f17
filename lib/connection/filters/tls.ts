import {
  Code,
  Poll,
  type Connection,
  type ConnectionNeeds,
  type Dialogue,
  type TlsInfo,
  type TlsOptions,
  type TlsRequest,
  type TlsSession,
} from '../../../include-types/index.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { cacheFor, type Caches } from '../caches.js';
import type { HostPort } from '../../url/host.js';
import { fingerprint } from '../fingerprint.js';
import { linkOf, type Link } from '../link.js';
import type { ConnectContext } from '../reactor.js';
import type { Route } from '../route.js';

const DEFAULT_OPTIONS: TlsOptions = {};
/** Some servers send no ticket. */
const TICKET_WAIT_MS = 1000;

/**
 * TLS to a server or a proxy. The platform does the cryptography; this chooses the session and waits. Through
 * `onSession` it lives as long as the connection, so it must not hold on to the transfer.
 */
export class TlsFilter {
  readonly tlsRequest: TlsRequest;
  private readonly key: string;
  private readonly sessions: Caches['tlsSessions'] | undefined;
  private link: Link | undefined = undefined;
  private awaitingTicket = false;

  /** With `sessionOf`, it resumes that connection's session and keeps none of its own. */
  constructor(
    transfer: ConnectContext,
    peer: HostPort,
    options = DEFAULT_OPTIONS,
    needs: ConnectionNeeds = {},
    private readonly sessionOf?: Link,
  ) {
    if (!transfer.platform.tls) throw new TransferError(Code.NotBuiltIn, 'this platform has no TLS');
    if (needs.removableTls && !transfer.platform.tls.stop) {
      throw new TransferError(Code.NotBuiltIn, 'this platform cannot take TLS off a connection');
    }
    const optionsKey = fingerprint(options);
    this.key = `${peer.host}:${peer.port} ${optionsKey}`;
    const reuses = options.sessionReuse !== false;
    this.sessions =
      reuses && !sessionOf ? cacheFor('tlsSessions', transfer.options.share, transfer.reactor.caches) : undefined;
    this.tlsRequest = {
      host: peer.host,
      alpn: options.alpn === false ? undefined : needs.alpn,
      removable: needs.removableTls,
      optionsKey,
      options,
      session: reuses && sessionOf ? sessionOf.tlsSession : this.sessions?.get(this.key),
      onSession: (session: TlsSession) => {
        this.sessions?.set(this.key, session);
        this.link?.setTlsSession(session);
        if (this.awaitingTicket) this.link!.wake();
      },
    };
  }

  /** The handshake with the server itself. */
  *connect(link: Link, transfer: ConnectContext): Dialogue {
    transfer.progress.enter('tls');
    const info = yield* this.handshake(link, transfer);
    link.setTls(info);
    if (this.sessionOf && link.proxy && info.version === 'TLSv1.3') yield* this.awaitTicket(link, transfer);
    transfer.progress.finishStep('tls');
  }

  *handshake(link: Link, transfer: ConnectContext): Dialogue<TlsInfo> {
    const request = this.tlsRequest;
    // Bytes that came before the handshake could pass for something that the server said under TLS.
    if (link.hasUnread) throw new TransferError(Code.WeirdServerReply, 'clear text arrived where TLS was to start');
    while (!link.writable()) yield;
    const tls = transfer.platform.tls!;
    const { socket } = link.watch;
    this.link = link;
    link.setTlsSession(request.session);
    let info: TlsInfo | undefined;
    try {
      tls.start(socket, request);
      while (!(info = tls.handshake(socket))) yield link.watch.want(Poll.In);
    } catch (error) {
      throw asTransferError(error, Code.SslConnectError, 'the TLS handshake failed');
    } finally {
      // The session may be what the server fails on, or hangs on.
      if (!info && this.sessions?.get(this.key) === request.session) this.sessions?.delete(this.key);
    }
    transfer.trace?.('text', describe(info, request.options));
    return info;
  }

  /**
   * In TLS 1.3 a session ticket follows the handshake. A proxy closes its socket to the server once we have finished
   * sending, and a ticket that comes after that resets it, with the tail of the upload still unsent. So a connection
   * on which only we will speak waits for the ticket first.
   */
  private *awaitTicket(link: Link, transfer: ConnectContext): Dialogue {
    const deadline = transfer.now + TICKET_WAIT_MS;
    this.awaitingTicket = true;
    while (link.tlsSession === this.tlsRequest.session && !transfer.missed(deadline)) {
      const bytes = link.receive();
      if (bytes) link.unread(bytes);
      if (bytes !== undefined) break;
      yield;
    }
    this.awaitingTicket = false;
  }
}

/** Starts TLS on a connection that began in clear text, or on a second one that resumes the session of `sessionOf`. */
export function* startTls(
  transfer: ConnectContext,
  route: Route | undefined,
  connection: Connection,
  sessionOf: Connection | undefined,
): Dialogue {
  const { progress, target, options } = transfer;
  const needs = { removableTls: !sessionOf && route?.needs.removableTls };
  progress.enter('tls');
  const filter = new TlsFilter(transfer, target.origin, options.tls, needs, sessionOf && linkOf(sessionOf));
  yield* filter.connect(linkOf(connection), transfer);
  progress.returnToHandler();
}

export function* stopTls({ platform }: ConnectContext, connection: Connection, notify: boolean): Dialogue {
  const link = linkOf(connection);
  if (link.hasUnread) throw new TransferError(Code.WeirdServerReply, 'data arrived where TLS was to end');
  while (!link.writable()) yield;
  try {
    while (!platform.tls!.stop!(link.watch.socket, notify)) yield link.watch.want(Poll.In);
  } catch (error) {
    throw asTransferError(error, Code.SslShutdownFailed, 'TLS could not be taken off the connection');
  }
  link.setTls(undefined);
}

function describe({ version, cipher, alpn, resumed }: TlsInfo, { verify }: TlsOptions): string {
  const facts = [cipher, alpn && `ALPN ${alpn}`, resumed && 'session resumed'];
  facts.push(verify === false ? 'certificate not checked' : 'certificate verified');
  return `${version} is up: ${facts.filter(Boolean).join(', ')}\n`;
}
