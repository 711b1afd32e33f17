import { Code, Defaults, type Target, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { mutableStateOf } from './state.js';
import { originForm, type OutgoingRequest } from './request.js';
import type { ReceivedHead } from './wire.js';

const REDIRECT_SCHEMES = ['http', 'https', 'ftp', 'ftps'];
const WEBSOCKET_SCHEMES = ['ws', 'wss'];

/** Where a response points, if it is a redirect. */
export function locationOf({ status, headers }: ReceivedHead): string | undefined {
  if (status < 300 || status >= 400 || status === 304) return undefined;
  return headers.getAll('location').find((value) => value !== '');
}

/** Notes in `info` where a redirect that is not followed points. */
export function noteRedirect(transfer: Transfer, location: string): void {
  let redirectUrl = location;
  try {
    redirectUrl = transfer.resolveUrl(location).href;
  } catch (error) {
    if (!(error instanceof TransferError)) throw error;
  }
  transfer.note({ redirectUrl });
}

/** Checks that a redirect may be followed, and sets the method and Referer of the next request. Gives its target. */
export function planRedirect(transfer: Transfer, request: OutgoingRequest, location: string): Target {
  const { maxRedirects = Defaults.maxRedirects, redirectSchemes, autoReferer } = transfer.options;
  if (transfer.redirects.length >= maxRedirects) {
    noteRedirect(transfer, location);
    throw new TransferError(Code.TooManyRedirects, `more than ${maxRedirects} redirects (maxRedirects)`);
  }
  const from = transfer.target;
  let target = transfer.resolveUrl(location);
  // A server that redirects a WebSocket handshake sees an HTTP request, and names an HTTP URL.
  const handshake = WEBSOCKET_SCHEMES.includes(from.origin.scheme);
  if (handshake) target = transfer.resolveUrl(target.href.replace(/^http/, 'ws'));
  const { scheme } = target.origin;
  if (!(redirectSchemes ?? (handshake ? WEBSOCKET_SCHEMES : REDIRECT_SCHEMES)).includes(scheme)) {
    throw new TransferError(Code.UnsupportedProtocol, `a redirect to ${scheme}: is not allowed (redirectSchemes)`);
  }
  if (turnsIntoGet(transfer, request)) mutableStateOf(transfer).becameGet = true;
  if (autoReferer)
    mutableStateOf(transfer).referer = `${from.origin.scheme}://${from.origin.authority}${originForm(from)}`;
  return target;
}

/** RFC 9110, section 15.4: after a 301 or 302, only a POST may change. */
function turnsIntoGet({ status, options }: Transfer, { kind, method, headOnly }: OutgoingRequest): boolean {
  if (status !== 301 && status !== 302 && status !== 303) return false;
  // These options follow `curl -X`, where a request with a body counts as a POST whatever its method.
  const posts = method === 'POST' || (kind === 'POST' && (options.keepMethod || options.redirectAsPost));
  if (posts) return !options.keepPostOn?.includes(status);
  return status === 303 && !headOnly;
}
