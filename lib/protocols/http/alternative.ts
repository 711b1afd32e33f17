// Going to the server that Alt-Svc names in place of the origin, and back (RFC 7838).
import type { ConnectionNeeds, Transfer } from '../../../include-types/index.js';
import { formatHostPort } from '../../url/host.js';
import { alternativeFor, dropAlternative } from './stores.js';
import { mutableStateOf, stateOf } from './state.js';

export function withAlternative(transfer: Transfer, needs: ConnectionNeeds): ConnectionNeeds {
  const found = stateOf(transfer).alternativeFailed ? undefined : alternativeFor(transfer);
  const alternative = found !== undefined && needs.alpn?.includes(found.alpn) ? found : undefined;
  if (alternative !== stateOf(transfer).alternative) mutableStateOf(transfer).alternative = alternative;
  return alternative === undefined ? needs : { ...needs, alternative };
}

/** The server of this request has failed. Returns whether it was an alternative, so that the origin can be tried. */
export function abandonAlternative(transfer: Transfer, why: string): boolean {
  const { alternative } = stateOf(transfer);
  const { origin } = transfer.target;
  if (alternative === undefined || (alternative.host === origin.host && alternative.port === origin.port)) return false;
  transfer.trace?.('text', `Giving up the alternative ${formatHostPort(alternative.host, alternative.port)}: ${why}\n`);
  dropAlternative(transfer, alternative);
  const state = mutableStateOf(transfer);
  state.alternative = undefined;
  state.alternativeFailed = true;
  return true;
}
