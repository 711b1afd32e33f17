import type { ConnectionOptions, DetailedPeerCertificate, PeerCertificate, TLSSocket } from 'node:tls';
import type { TlsInfo, TlsRequest } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';
import { withoutFinalDot } from '../../url/host.js';
import { checkStrength } from './chain-strength.js';
import { checkPin } from './pinning.js';
import { contextFor, type Context } from './secure-context.js';
import { checkName } from './server-name.js';

/** What a full handshake has found. A resumed one shows no certificates and checks none. */
interface Proof extends Pick<Context, 'defaults' | 'files'> {
  readonly certificates: readonly Buffer[];
  /** When the server's certificate expires, if that matters. */
  readonly expires: number;
}

interface ResumableSession extends Proof {
  readonly ticket: Buffer;
}

/** One TLS handshake, from its settings to what is known of the peer. */
export class Handshake {
  info: TlsInfo | undefined = undefined;
  private readonly context: Context;
  private readonly settings: ConnectionOptions;
  private peer: PeerCertificate | undefined = undefined;
  private proof: Proof | undefined;
  private keepsSessions = false;

  /** Throws if the options, or the files that they name, are unusable. */
  constructor(readonly request: TlsRequest) {
    const { host, alpn, options, optionsKey } = request;
    const name = withoutFinalDot(host);
    const verify = options.verify !== false;
    this.context = contextFor(options, optionsKey);
    const offered = request.session as ResumableSession | undefined;
    const session = offered && stillHolds(offered, this.context) ? offered : undefined;
    this.proof = session;
    this.settings = {
      secureContext: this.context.secureContext,
      servername: ipFamily(name) === 0 ? name : '',
      ALPNProtocols: alpn as string[] | undefined,
      session: session?.ticket,
      rejectUnauthorized: verify,
      checkServerIdentity: (_, peer) => {
        this.peer = peer;
        return verify ? checkName(withoutFinalDot(options.verifyName ?? host), peer) : undefined;
      },
    };
  }

  begin(where: object): TLSSocket {
    // Where there is no server name, newer releases of Node resume a session only for the same `host`.
    const options = { allowHalfOpen: true, host: this.request.host, ...where, ...this.settings };
    const socket = process.getBuiltinModule('node:tls').connect(options as ConnectionOptions);
    if (this.request.options.reportChain === false && !this.context.lowered) leaveOutIssuers(socket);
    socket.on('session', (ticket: Buffer) => {
      if (this.keepsSessions) this.request.onSession({ ...this.proof!, ticket } satisfies ResumableSession);
    });
    // Node gives the first session between 'secureConnect' and this, but that of a renegotiation before any check.
    socket.on('secure', () => (this.keepsSessions &&= this.info?.version === 'TLSv1.3'));
    const keyLog = process.env.SSLKEYLOGFILE;
    if (keyLog) socket.on('keylog', (line) => logSecret(keyLog, line));
    return socket;
  }

  /** Call each time that Node has accepted the peer, as it does again in a renegotiation. Throws if we do not. */
  conclude(socket: TLSSocket): void {
    const resumed = socket.isSessionReused();
    if (!resumed) this.proof = this.examine(socket);
    const { certificates } = this.proof!;
    const { pinnedPublicKey } = this.request.options;
    if (pinnedPublicKey !== undefined) checkPin(pinnedPublicKey, certificates[0]);
    if (this.info) return;
    const version = socket.getProtocol() ?? '';
    const alpn = socket.alpnProtocol || undefined;
    this.info = { version, cipher: socket.getCipher().name, alpn, resumed, certificates };
    this.keepsSessions = true;
  }

  private examine(socket: TLSSocket): Proof {
    const peer = this.peer ?? socket.getPeerCertificate(true);
    this.peer = undefined;
    const chain = chainOf(peer);
    const { lowered, defaults, files } = this.context;
    const { verify = true, reportChain = true } = this.request.options;
    if (verify && lowered) checkStrength(socket, chain);
    const certificates = reportChain ? chain : chain.slice(0, 1);
    return { certificates, defaults, files, expires: verify ? Date.parse(peer.valid_to) : Infinity };
  }
}

/** Each resumed handshake brings a new ticket, so nothing else would ever have the server checked again. */
function stillHolds(proof: Proof, { defaults, files }: Context): boolean {
  return proof.defaults === defaults && proof.files === files && Date.now() < proof.expires;
}

/**
 * Once OpenSSL has verified the chain, Node asks the socket for it as objects, and parses each certificate again for
 * that. It cannot be left until a user asks, since it goes with the socket.
 */
function leaveOutIssuers(socket: TLSSocket): void {
  socket.getPeerCertificate = socket.getPeerCertificate.bind(socket, false) as TLSSocket['getPeerCertificate'];
}

function logSecret(path: string, line: Buffer): void {
  try {
    process.getBuiltinModule('node:fs').appendFileSync(path, line, { mode: 0o600 });
  } catch {
    // As in libcurl, a variable that is left over from debugging fails no transfer.
  }
}

function chainOf(peer: PeerCertificate): Buffer[] {
  const chain = new Set<DetailedPeerCertificate>();
  // A root is its own issuer.
  for (let link = peer as DetailedPeerCertificate; link?.raw && !chain.has(link); link = link.issuerCertificate) {
    chain.add(link);
  }
  return Array.from(chain, (link) => link.raw);
}
