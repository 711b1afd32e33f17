import { Code, type LookupCallback, type LookupRequest } from '../../../include-types/index.js';
import { systemCode, TransferError } from '../../errors/transfer-error.js';

/** A DNS server's answer that a name has no address. */
export class NoSuchName extends TransferError {
  constructor(message: string) {
    super(Code.CouldNotResolveHost, message);
  }
}

/** Whether a look-up that ended so was answered. Any other failure is transient, and says nothing about the name. */
export function isAnswer(error: Error | undefined): boolean {
  const code = systemCode(error);
  return error === undefined || error instanceof NoSuchName || code === 'ENOTFOUND' || code === 'ENODATA';
}

/** Makes one look-up of `count` queries, one for each family. Gives their callbacks, in the order of preference. */
export function joinFamilies(
  count: number,
  callback: LookupCallback,
  onPartial: LookupRequest['onPartial'],
): LookupCallback[] {
  const found: (readonly string[])[] = [];
  const errors: Error[] = [];
  let waiting = count;
  return Array.from({ length: count }, (_, at) => (error, addresses) => {
    found[at] = addresses;
    if (error) errors.push(error);
    const ips = found.flat();
    const failure = errors.find((each) => !isAnswer(each));
    const partial = --waiting > 0 || failure !== undefined;
    if (partial && addresses.length > 0) onPartial?.(ips);
    if (waiting > 0) return;
    if (ips.length > 0 && !(partial && onPartial)) callback(undefined, ips);
    else callback(failure ?? errors[0], []);
  });
}
