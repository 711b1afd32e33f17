// The option `allowAddress`, which is asked about every address before anything is sent to it.
import { Code, type Address } from '../../include-types/index.js';
import { onRejection } from '../async/promises.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { canonicalHost, formatHostPort } from '../url/host.js';
import { familyOf } from '../url/ip.js';
import type { ConnectContext } from './reactor.js';

export function isAllowed({ options, abortReason }: ConnectContext, { ip, port }: Address): boolean {
  if (abortReason) throw abortReason;
  try {
    if (options.allowAddress === undefined) return true;
    const answer = options.allowAddress(addressReached(ip), port);
    onRejection(answer);
    // Only `true` allows: a promise, say, must not pass for a yes.
    return answer === true;
  } catch (error) {
    throw asTransferError(error, Code.AbortedByCallback, 'allowAddress threw');
  }
}

export function refusedAddress({ ip, port }: Address): TransferError {
  return new TransferError(
    Code.CouldNotConnect,
    `allowAddress refused ${port ? formatHostPort(addressReached(ip), port) : ip}`,
  );
}

/** One spelling for each address, so that none slips past a list: `::ffff:10.0.0.1` reaches 10.0.0.1. */
function addressReached(ip: string): string {
  return familyOf(ip) === 6 ? canonicalHost(ip).replace(/^::ffff:([\d.]+\.\d+).*/, '$1') : ip;
}
