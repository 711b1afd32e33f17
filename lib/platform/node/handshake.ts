import type { ConnectionOptions, DetailedPeerCertificate, PeerCertificate, TLSSocket } from 'node:tls';
import type { TlsInfo, TlsRequest } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';
import { checkPin } from './pinning.js';
import { secureContextFor } from './secure-context.js';

/** A resumed handshake shows no certificates, so they are kept with the ticket. */
interface Session {
  readonly ticket: Buffer;
  readonly certificates: readonly Buffer[];
}

/** One TLS handshake, from its settings to what is known of the peer. */
export class Handshake {
  info: TlsInfo | undefined = undefined;
  private readonly settings: ConnectionOptions;
  private peer: PeerCertificate | undefined = undefined;

  /** Throws if the options, or the files that they name, are unusable. */
  constructor(readonly request: TlsRequest) {
    const { host, alpn, options, optionsKey, session } = request;
    const name = host.replace(/\.$/, '');
    const verify = options.verify !== false;
    this.settings = {
      secureContext: secureContextFor(options, optionsKey),
      servername: ipFamily(name) === 0 ? name : '',
      ALPNProtocols: alpn as string[] | undefined,
      session: (session as Session | undefined)?.ticket,
      rejectUnauthorized: verify,
      checkServerIdentity: (_, peer) => {
        this.peer = peer;
        return verify ? checkName(name, peer) : undefined;
      },
    };
  }

  begin(where: object): TLSSocket {
    // Where there is no server name, newer releases of Node resume a session only for the same `host`.
    const options = { allowHalfOpen: true, host: this.request.host, ...where, ...this.settings };
    const socket = process.getBuiltinModule('node:tls').connect(options as ConnectionOptions);
    // Node holds a session back until 'secureConnect' is over, so `info` says whether the peer was accepted.
    socket.on('session', (ticket: Buffer) => {
      if (this.info) this.request.onSession({ ticket, certificates: this.info.certificates } satisfies Session);
    });
    const keyLog = process.env.SSLKEYLOGFILE;
    if (keyLog) socket.on('keylog', (line) => logSecret(keyLog, line));
    return socket.setNoDelay(true);
  }

  /** Call once Node has accepted the peer. Throws if its key is not the pinned one. */
  conclude(socket: TLSSocket): void {
    const resumed = socket.isSessionReused();
    const certificates = resumed
      ? (this.request.session as Session).certificates
      : chainOf(this.peer ?? socket.getPeerCertificate(true));
    this.peer = undefined;
    const { pinnedPublicKey } = this.request.options;
    if (pinnedPublicKey !== undefined) checkPin(pinnedPublicKey, certificates[0]);
    this.info = {
      version: socket.getProtocol() ?? '',
      cipher: socket.getCipher().name,
      alpn: socket.alpnProtocol || undefined,
      resumed,
      certificates,
    };
  }
}

function logSecret(path: string, line: Buffer): void {
  try {
    process.getBuiltinModule('node:fs').appendFileSync(path, line, { mode: 0o600 });
  } catch {
    // As in libcurl, a variable that is left over from debugging fails no transfer.
  }
}

function checkName(name: string, peer: PeerCertificate): Error | undefined {
  // Some releases of Node run the name through IDNA first, which leaves nothing of an IPv6 address.
  if (ipFamily(name) === 6) {
    const { X509Certificate } = process.getBuiltinModule('node:crypto');
    if (new X509Certificate(peer.raw).checkIP(name)) return undefined;
  }
  return process.getBuiltinModule('node:tls').checkServerIdentity(name, peer);
}

function chainOf(peer: PeerCertificate): Buffer[] {
  const chain = new Set<DetailedPeerCertificate>();
  // A root is its own issuer.
  for (let link = peer as DetailedPeerCertificate; link?.raw && !chain.has(link); link = link.issuerCertificate) {
    chain.add(link);
  }
  return Array.from(chain, (link) => link.raw);
}
