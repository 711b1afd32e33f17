import type { ConnectionNeeds, Transfer } from '../../../include-types/index.js';
import type { Authenticator } from '../../auth/http/authenticator.js';
import type { ReceivedHead } from './wire.js';

/** What one transfer carries from a request to the next. The user's options stay as they were set. */
class HttpState {
  /** A redirect has turned the request into a GET with no body. */
  becameGet = false;
  /** From `autoReferer`. */
  referer: string | undefined = undefined;
  /** A server has answered `Expect` with 417. */
  expectRefused = false;
  /** The key of the origin that answered in HTTP/1.0, or asked for HTTP/1.1 in place of 2. */
  downgradedOrigin: string | undefined = undefined;
  downgradedVersion: '1.0' | '1.1' = '1.1';
  /** The server from Alt-Svc that this request goes to. */
  alternative: ConnectionNeeds['alternative'] = undefined;
  /** An alternative has failed, so the rest of this transfer ignores Alt-Svc. */
  alternativeFailed = false;
  /** The last response that brought a piece of a resumed download, and the offset behind that piece. */
  piece: { readonly head: ReceivedHead; readonly end: number | undefined } | undefined = undefined;
  /** The size of a part that a 416 has neither confirmed nor denied. Its last byte is requested as a check. */
  unconfirmedSize: number | undefined = undefined;
  serverAuthenticator: Authenticator | undefined = undefined;
  proxyAuthenticator: Authenticator | undefined = undefined;
}

const INITIAL: Readonly<HttpState> = new HttpState();

/** For reading. It allocates nothing, so a transfer that makes one request never has a state of its own. */
export function stateOf({ state }: Transfer): Readonly<HttpState> {
  return state instanceof HttpState ? state : INITIAL;
}

export function mutableStateOf(transfer: Transfer): HttpState {
  return transfer.state instanceof HttpState ? transfer.state : (transfer.state = new HttpState());
}
