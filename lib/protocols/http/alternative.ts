// Going to the server that Alt-Svc names in place of the origin, and back (RFC 7838).
import type { ConnectionNeeds, Transfer } from '../../../include-types/index.js';
import { showPlace } from '../../connection/connect-to.js';
import { alternativeFor, dropAlternative } from './stores.js';
import { memoryOf, recall } from './memory.js';

export function withAlternative(transfer: Transfer, needs: ConnectionNeeds): ConnectionNeeds {
  const found = recall(transfer).alternativeFailed ? undefined : alternativeFor(transfer);
  const alternative = found !== undefined && needs.alpn?.includes(found.alpn) ? found : undefined;
  if (alternative !== recall(transfer).alternative) memoryOf(transfer).alternative = alternative;
  return alternative === undefined ? needs : { ...needs, alternative };
}

/** The server of this request has failed. Returns whether that was an alternative, so that the origin is yet to try. */
export function leaveAlternative(transfer: Transfer, why: string): boolean {
  const { alternative } = recall(transfer);
  const { origin } = transfer.target;
  if (alternative === undefined || (alternative.host === origin.host && alternative.port === origin.port)) return false;
  transfer.trace?.('text', `Giving up the alternative ${showPlace(alternative.host, alternative.port)}: ${why}\n`);
  dropAlternative(transfer, alternative);
  const memory = memoryOf(transfer);
  memory.alternative = undefined;
  memory.alternativeFailed = true;
  return true;
}
