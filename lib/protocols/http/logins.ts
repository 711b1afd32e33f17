import type { Connection, Dialogue, Transfer } from '../../../include-types/index.js';
import { Authenticator } from '../../auth/http/authenticator.js';
import { field } from '../../wire/http/fields.js';
import { memoryOf } from './memory.js';
import { originForm, type OutgoingRequest } from './request.js';
import type { ReceivedHead } from './wire.js';

/** The authentication of one request: to a proxy that is sent it whole, to the server, or to both. */
export class Logins {
  private constructor(
    private readonly proxy: Authenticator | undefined,
    private readonly server: Authenticator | undefined,
  ) {}

  /** `undefined` if there is nobody to log in as, or the user has set the headers by hand. */
  static of(transfer: Transfer, connection: Connection, { user }: OutgoingRequest): Logins | undefined {
    const server = user.decides('authorization') ? undefined : serverAuthenticator(transfer);
    const proxy = user.decides('proxy-authorization') ? undefined : proxyAuthenticator(transfer, connection);
    return server === undefined && proxy === undefined ? undefined : new Logins(proxy, server);
  }

  /** Whether a refusal is expected, so that the body would be sent in vain. */
  get holdsBody(): boolean {
    return this.proxy?.holdsBody === true || this.server?.holdsBody === true;
  }

  *authorize(transfer: Transfer, connection: Connection, request: OutgoingRequest): Dialogue {
    const { method, action } = request;
    const uri = originForm(transfer.target);
    const asked = { connection, method, uri, hasBody: action === 'POST' || action === 'PUT' };
    const forProxy = this.proxy ? yield* this.proxy.authorize({ ...asked, proxy: connection.proxy }) : [];
    const forServer = this.server ? yield* this.server.authorize(asked) : [];
    for (const [name, value] of [...forProxy, ...forServer]) request.add(field(name, value ?? ''));
  }

  /** Whether this answer calls for the request once more. */
  review({ status, headers }: ReceivedHead): boolean {
    const byProxy = this.proxy?.review(status, headers);
    const byServer = this.server?.review(status, headers);
    return byProxy === true || byServer === true;
  }
}

export function serverAuthenticator(transfer: Transfer): Authenticator | undefined {
  if (transfer.credentials === undefined && transfer.options.auth === undefined) return undefined;
  return (memoryOf(transfer).serverAuthenticator ??= new Authenticator(transfer));
}

function proxyAuthenticator(transfer: Transfer, { forwarding, proxy }: Connection): Authenticator | undefined {
  if (!forwarding || (proxy?.credentials === undefined && transfer.options.proxyAuth === undefined)) return undefined;
  return (memoryOf(transfer).proxyAuthenticator ??= new Authenticator(transfer));
}
