// Going to the server that Alt-Svc names in place of the origin, and back (RFC 7838).
import type { ConnectionNeeds, Transfer } from '../../../include-types/index.js';
import { formatHostPort } from '../../url/host.js';
import { storesOf } from './stores.js';
import { mutableStateOf, stateOf } from './state.js';

export function withAlternative(transfer: Transfer, needs: ConnectionNeeds): ConnectionNeeds {
  const alternative = stateOf(transfer).alternativeFailed ? undefined : alternativeFor(transfer, needs);
  if (alternative !== stateOf(transfer).alternative) mutableStateOf(transfer).alternative = alternative;
  return alternative === undefined ? needs : { ...needs, alternative };
}

/** The server that the origin has named to answer for it, if that speaks a version of HTTP which is wanted. */
function alternativeFor(transfer: Transfer, needs: ConnectionNeeds): ConnectionNeeds['alternative'] {
  const { target, options, platform } = transfer;
  const cache = target.origin.scheme === 'https' ? storesOf(transfer)?.altSvc : undefined;
  if (!cache) return undefined;
  const protocols = options.httpVersion?.startsWith('1') ? ['h1'] : ['h2', 'h1'];
  const found = cache.find(target.origin, protocols, platform.wallClock());
  const alpn = found?.protocol === 'h2' ? 'h2' : 'http/1.1';
  return found && needs.alpn?.includes(alpn) ? { host: found.host, port: found.port } : undefined;
}

/** The server of this request has failed. Returns whether it was an alternative, so that the origin can be tried. */
export function abandonAlternative(transfer: Transfer, why: string): boolean {
  const { alternative } = stateOf(transfer);
  const { origin } = transfer.target;
  if (alternative === undefined || (alternative.host === origin.host && alternative.port === origin.port)) return false;
  transfer.trace?.('text', `Giving up the alternative ${formatHostPort(alternative.host, alternative.port)}: ${why}\n`);
  storesOf(transfer)?.altSvc?.drop(origin, alternative, transfer.platform.wallClock());
  const state = mutableStateOf(transfer);
  state.alternative = undefined;
  state.alternativeFailed = true;
  return true;
}
