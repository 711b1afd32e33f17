import type {
  ConnectedProtocol,
  Connection,
  ConnectionNeeds,
  Dialogue,
  Transfer,
} from '../../../include-types/index.js';
import { OutgoingRequest, type UpgradeOffer } from './request.js';
import { Round } from './round.js';
import { needsFor, startWire, wantedVersion, type WantedVersion } from './versions.js';
import type { Wire } from './wire.js';

/** Another protocol that starts as an HTTP/1.1 request. */
export interface Upgrade extends UpgradeOffer {
  /** Takes the connection over once the 101 is in `transfer.status` and `transfer.headers`. */
  run(connection: Connection): Dialogue;
}

/** The handler for every version of HTTP. The connection's session is the wire of its version. */
export class HttpHandler implements ConnectedProtocol<Wire> {
  constructor(
    readonly scheme: string,
    readonly defaultPort: number,
    readonly secure: boolean,
    private readonly upgradeFor: ((transfer: Transfer) => Upgrade) | undefined = undefined,
  ) {}

  needs(transfer: Transfer): ConnectionNeeds {
    const needs = needsFor(this.versionFor(transfer), this.secure);
    return this.upgradeFor === undefined ? needs : { ...needs, forwardable: false };
  }

  connect(transfer: Transfer, connection: Connection<Wire>): undefined {
    connection.session = startWire(connection, this.versionFor(transfer));
  }

  *perform(transfer: Transfer, connection: Connection<Wire>): Dialogue {
    const upgrade = this.upgradeFor?.(transfer);
    for (let followsAnother = false; ; followsAnother = true) {
      const request = new OutgoingRequest(transfer, connection);
      request.complete(upgrade, false);
      const round = new Round(transfer, connection, request, upgrade);
      try {
        while (!round.advance()) yield;
      } catch (error) {
        if (round.recover(error, followsAnother)) return;
        throw error;
      } finally {
        round.close();
      }
      const { sequel } = round;
      if (sequel === 'end') return;
      if (sequel === 'switch') return yield* upgrade!.run(connection);
      if (sequel !== 'again') return transfer.redirect(sequel);
      if (!connection.reusable) return transfer.repeat();
    }
  }

  disconnect(connection: Connection<Wire>): undefined {
    connection.session.leave?.();
  }

  private versionFor(transfer: Transfer): WantedVersion {
    return this.upgradeFor === undefined ? wantedVersion(transfer) : '1.1';
  }
}
