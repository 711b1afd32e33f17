import { Code } from '../../index.js';
import { Failure } from '../failure.js';
import { fromHeader } from '../system/bytes.js';
import { tryStat } from '../system/files.js';

/** curl's name for a download whose URL has no path, which scripts rely on. */
const DEFAULT_NAME = 'curl_response';
const MAX_NUMBERED = 9999;
const UNSAFE_CHARACTERS = process.platform === 'win32' ? /[\x00-\x1f\x7f<>:"|?*]/g : /[\x00-\x1f\x7f]/g;
const WINDOWS_DEVICE = /^(?=(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$))/i;

/** The last segment of `path`, made into a name that cannot lead out of a folder, if anything is left of it. */
function plainName(path: string): string | undefined {
  const name = path.replace(/^.*[/\\]/s, '').replace(UNSAFE_CHARACTERS, '_');
  if (/^[. ]*$/.test(name)) return undefined;
  return process.platform === 'win32' ? name.replace(WINDOWS_DEVICE, '_') : name;
}

export function nameFromPath(urlPath: string): string {
  return plainName(urlPath.replace(/(?<![/\\])[/\\]+$/, '')) ?? DEFAULT_NAME;
}

export function nameFromLocation(location: string): string | undefined {
  return plainName(
    fromHeader(location)
      .replace(/[?#].*/s, '')
      .replace(/^([a-z][\w+.-]*:)?\/\/[^/]*/i, ''),
  );
}

/** The `filename` of a Content-Disposition, read as leniently as curl does. */
export function nameFromDisposition(value: string): string | undefined {
  const [, double, single, bare] = /(?:^|;)\s*filename=\s*(?:"([^"]*)|'([^']*)|([^;]*))/i.exec(value) ?? [];
  return plainName(fromHeader(double ?? single ?? bare?.trim() ?? ''));
}

/** `path`, or else the first of `path.1`, `path.2`... that is not taken. */
export function freeName(path: string): string {
  for (let number = 0; number <= MAX_NUMBERED; number++) {
    const candidate = number === 0 ? path : `${path}.${number}`;
    if (!tryStat(candidate)) return candidate;
  }
  throw new Failure(`cannot write to ${path}: it exists, and so do ${MAX_NUMBERED} numbered copies`, Code.WriteError);
}
