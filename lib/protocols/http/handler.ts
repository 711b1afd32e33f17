import type {
  ConnectedProtocol,
  Connection,
  ConnectionNeeds,
  Dialogue,
  Transfer,
} from '../../../include-types/index.js';
import { isIdempotentMethod } from '../../wire/http/semantics.js';
import { upgradeByHsts } from './stores.js';
import { abandonAlternative, withAlternative } from './alternative.js';
import { RequestAuth, serverAuthenticator } from './auth.js';
import { OutgoingRequest, type UpgradeOffer } from './request.js';
import { RoundTrip } from './round-trip.js';
import { H2C, IN_CLEAR, OVER_TLS, startWire, wantedVersion, type WantedVersion } from './versions.js';
import type { Wire } from './wire.js';

/** Another protocol that starts as an HTTP/1.1 request. Any answer but 101 or a redirect fails it. */
export interface Upgrade extends UpgradeOffer {
  readonly required: true;
  /** Takes the connection over once the 101 is in `transfer.status` and `transfer.headers`. */
  run(connection: Connection): Dialogue;
}

/** The handler for every version of HTTP. The connection's session is the wire of its version. */
export class HttpHandler implements ConnectedProtocol<Wire> {
  readonly defaultPort: number;
  readonly secure: boolean;

  constructor(
    readonly scheme: 'http' | 'https' | 'ws' | 'wss',
    private readonly upgradeFor?: (transfer: Transfer) => Upgrade,
  ) {
    this.secure = scheme === 'https' || scheme === 'wss';
    this.defaultPort = this.secure ? 443 : 80;
  }

  prepare(transfer: Transfer): undefined {
    if (this.secure || transfer.options.share === undefined) return;
    const secured = upgradeByHsts(transfer);
    if (secured !== undefined) transfer.repeat(secured);
  }

  needs(transfer: Transfer): ConnectionNeeds {
    let needs = (this.secure ? OVER_TLS : IN_CLEAR)[this.versionFor(transfer)];
    const login = serverAuthenticator(transfer)?.reuseKey;
    if (login !== undefined) needs = { ...needs, reuseKey: `${needs.reuseKey ?? ''} ${login}` };
    if (this.upgradeFor !== undefined) return { ...needs, forwardable: false };
    return transfer.options.share === undefined ? needs : withAlternative(transfer, needs);
  }

  connect(transfer: Transfer, connection: Connection<Wire>): undefined {
    connection.session = startWire(transfer, connection, this.versionFor(transfer));
  }

  connectFailed(transfer: Transfer, needs: ConnectionNeeds, error: Error): boolean {
    return needs.alternative !== undefined && abandonAlternative(transfer, error.message);
  }

  isRepeatable({ options }: Transfer): boolean {
    return options.autoRetry !== false && options.body === undefined && isIdempotentMethod(options.method ?? 'GET');
  }

  *perform(transfer: Transfer, connection: Connection<Wire>): Dialogue {
    const upgrade = this.upgradeFor?.(transfer);
    const login = serverAuthenticator(transfer)?.reuseKey;
    for (let followsAnother = false; ; followsAnother = true) {
      const request = new OutgoingRequest(transfer, connection, upgrade ?? this.h2cOffer(transfer, connection));
      const auth = RequestAuth.of(transfer, connection, request);
      if (auth === undefined) request.complete('real');
      else yield* auth.complete(transfer, connection, request);
      const roundTrip = new RoundTrip(transfer, connection, request, auth);
      try {
        while (!roundTrip.start()) yield;
        while (!roundTrip.advance()) yield;
      } catch (error) {
        if (roundTrip.recover(error, followsAnother)) return;
        throw error;
      } finally {
        roundTrip.close();
      }
      const { next } = roundTrip;
      if (next === 'end') return;
      if (next === 'switch') return yield* upgrade!.run(connection);
      if (next === 'origin') return transfer.repeat();
      if (next !== 'again') return transfer.redirect(next);
      if (!connection.reusable || connection.session.version === '2') return transfer.repeat();
      // A challenge has led to NTLM or Negotiate, which need a connection that the pool keeps for that login.
      if (serverAuthenticator(transfer)?.reuseKey !== login) return transfer.repeat();
    }
  }

  disconnect(connection: Connection<Wire>): undefined {
    connection.session.shutDown?.();
  }

  /** An upgrade, NTLM and Negotiate exist only in HTTP/1. */
  private versionFor(transfer: Transfer): WantedVersion {
    if (this.upgradeFor !== undefined) return '1.1';
    const version = wantedVersion(transfer);
    return version === '1.0' || serverAuthenticator(transfer)?.reuseKey === undefined ? version : '1.1';
  }

  /** A request with a body makes no offer: all of it would have to go out before HTTP/2 could start. */
  private h2cOffer(transfer: Transfer, { tls, forwarding, session }: Connection<Wire>): UpgradeOffer | undefined {
    if (transfer.options.httpVersion !== '2' || tls || forwarding || transfer.upload) return undefined;
    return session.version === '1.1' && this.versionFor(transfer) === '2' ? H2C : undefined;
  }
}
