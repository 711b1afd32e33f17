import type { Connection, Dialogue, HeaderList, Transfer } from '../../../include-types/index.js';
import { Authenticator } from '../../auth/http/authenticator.js';
import { type Field, field } from '../../wire/http/fields.js';
import { uploadOffset } from './conditions.js';
import { mutableStateOf } from './state.js';
import type { OutgoingRequest } from './request.js';
import type { ReceivedHead } from './wire.js';

/** The start of a target in absolute form, up to its first slash. A proxy removes it. */
const SCHEME_AND_AUTHORITY = /^[a-z][a-z\d+.-]*:\/\/[^/?]*\/?/i;

/** The authentication of one request: to a forwarding proxy, to the server, or to both. */
export class RequestAuth {
  private constructor(
    private readonly proxy: Authenticator | undefined,
    private readonly server: Authenticator | undefined,
  ) {}

  /** `undefined` if there is nobody to log in as, or the user has set the headers by hand. */
  static of(transfer: Transfer, connection: Connection, { user }: OutgoingRequest): RequestAuth | undefined {
    const server = user.overrides('authorization') ? undefined : serverAuthenticator(transfer);
    const proxy = user.overrides('proxy-authorization') ? undefined : proxyAuthenticator(transfer, connection);
    return server === undefined && proxy === undefined ? undefined : new RequestAuth(proxy, server);
  }

  /** Adds the credentials, and then has the request add all that follows them. */
  *complete(transfer: Transfer, connection: Connection, request: OutgoingRequest): Dialogue {
    const { proxy, server } = this;
    const { method, kind } = request;
    const uri = request.target.replace(SCHEME_AND_AUTHORITY, '/');
    const hasBody = kind === 'POST' || kind === 'PUT';
    const asked = { connection, method, uri, hasBody, bodyOffset: hasBody ? uploadOffset(transfer) : 0 };
    const [signer, login] = server?.signs ? [server, undefined] : [undefined, server];
    const forProxy = proxy ? yield* proxy.authorize({ ...asked, proxy: connection.proxy }) : [];
    const forServer = login ? yield* login.authorize(asked) : [];
    for (const each of fieldsOf([...forProxy, ...forServer])) request.add(each);
    const at = request.fields.length;
    request.complete(proxy?.omitsBody || login?.omitsBody ? 'probe' : 'real');
    // A signature goes where credentials go, but covers the other fields and so is made last.
    if (signer) request.fields.splice(at, 0, ...fieldsOf(yield* signer.authorize({ ...asked, head: request })));
  }

  /** Whether this answer calls for the request once more. */
  review({ status, headers }: ReceivedHead): boolean {
    const byProxy = this.proxy?.review(status, headers);
    const byServer = this.server?.review(status, headers);
    return byProxy === true || byServer === true;
  }
}

const fieldsOf = (headers: HeaderList): Field[] => headers.map(([name, value]) => field(name, value ?? ''));

export function serverAuthenticator(transfer: Transfer): Authenticator | undefined {
  if (transfer.credentials === undefined && transfer.options.auth === undefined) return undefined;
  return (mutableStateOf(transfer).serverAuthenticator ??= new Authenticator(transfer));
}

function proxyAuthenticator(transfer: Transfer, { forwarding, proxy }: Connection): Authenticator | undefined {
  if (!forwarding || (proxy?.credentials === undefined && transfer.options.proxyAuth === undefined)) return undefined;
  return (mutableStateOf(transfer).proxyAuthenticator ??= new Authenticator(transfer));
}
