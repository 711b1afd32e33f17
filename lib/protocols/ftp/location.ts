import { Code, type FtpOptions } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecode } from '../../url/percent.js';

/** What the path of an FTP URL stands for (RFC 1738, 3.2). All strings are decoded bytes. */
export interface FtpLocation {
  /** The argument of each CWD, from the entry path on. */
  readonly steps: readonly string[];
  /** Equal for equal `steps`, and empty for none. `undefined` if the working directory does not matter. */
  readonly directory: string | undefined;
  /** `undefined` for a directory. */
  readonly file: string | undefined;
  /** The argument of a listing command, where no CWD leads to the directory. */
  readonly listed: string | undefined;
  /** The letter of a final `;type=`, in lower case. */
  readonly typeCode: string | undefined;
}

export function parseLocation(urlPath: string, method: FtpOptions['directoryMethod'] = 'multicwd'): FtpLocation {
  const suffix = /;type=(.)$/.exec(urlPath);
  const typeCode = suffix?.[1].toLowerCase();
  const path = percentDecode(urlPath.slice(1, suffix?.index));
  if (/[\0-\x1f]/.test(path)) throw new TransferError(Code.UrlMalformed, 'the path contains a control character');

  const absolute = path.startsWith('/');
  const slash = path.lastIndexOf('/');
  const parent = slash < 0 ? undefined : path.slice(0, slash) || '/';
  const name = path.slice(slash + 1) || undefined;
  if (method === 'nocwd') {
    return { steps: [], directory: absolute ? undefined : '', file: name && path, listed: parent, typeCode };
  }

  let steps = parent === undefined ? [] : [parent];
  if (parent !== undefined && method === 'multicwd') {
    steps = [...(absolute ? ['/'] : []), ...parent.split('/').filter((part) => part !== '')];
  }
  return { steps, directory: parent ?? '', file: name, listed: undefined, typeCode };
}
