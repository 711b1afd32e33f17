import { Code, type Redirect, type Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { percentDecode } from '../url/percent.js';

/** Decodes a part of a URL that goes into a command, to bytes. It refuses control characters. */
export function decodeUrlPart(text: string, what: string): string {
  const bytes = percentDecode(text);
  if (/[\0-\x1f]/.test(bytes)) {
    throw new TransferError(Code.UrlMalformed, `${what} contains a control character, such as a CR or an LF`);
  }
  return bytes;
}

/**
 * For a protocol without ranges: refuses `range`, `resumeFrom` and the other options that it `lacks`.
 * Ignoring them would return other bytes than were asked for, or append a whole file to a partial one.
 */
export function refuseUnsupported(transfer: Transfer, ...lacks: ('body' | 'noBody')[]): void {
  const { options, resumeFrom, target } = transfer;
  const asked = {
    range: options.range !== undefined,
    resumeFrom: resumeFrom === 'auto' ? isUpload(transfer) : Boolean(resumeFrom),
    body: isUpload(transfer),
    noBody: options.noBody,
  };
  const option = (['range', 'resumeFrom', ...lacks] as const).find((name) => asked[name]);
  if (!option) return;
  throw new TransferError(Code.NotBuiltIn, `${target.origin.scheme.toUpperCase()} has no way to do ${option}`);
}

/** Whether to store or mail the body. After a redirect from HTTP, that is only for an `upload`, never for a POST. */
export function isUpload({ upload, redirects, options }: Transfer): boolean {
  if (!upload) return false;
  return redirects.length === 0 || (options.upload === true && redirects.every(({ status }) => status !== 303));
}

/** For a protocol that has a POST of its own, as MQTT and RTSP: whether there is a body that no redirect has dropped. */
export function hasBody(transfer: Transfer): boolean {
  const { upload, redirects, options } = transfer;
  const keepsPost = ({ status }: Redirect): boolean =>
    status >= 307 || options.keepPostOn?.some((kept) => kept === status) === true;
  return isUpload(transfer) || (upload !== undefined && redirects.every(keepsPost));
}

/** The command that replaces the usual one. After a redirect there is none, since `method` is HTTP's. */
export function customMethod({ options, redirects }: Transfer): string | undefined {
  return redirects.length > 0 ? undefined : options.method;
}
