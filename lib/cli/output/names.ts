import { Code } from '../../index.js';
import { Failure } from '../failure.js';
import { fromHeader } from '../system/bytes.js';
import { statusOf } from '../system/files.js';

/** curl's name for a download whose URL has no path, which scripts rely on. */
const NAMELESS = 'curl_response';
const MOST_NUMBERED = 9999;
const UNFIT = process.platform === 'win32' ? /[\x00-\x1f\x7f<>:"|?*]/g : /[\x00-\x1f\x7f]/g;
const WINDOWS_DEVICE = /^(?=(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$))/i;

/** The last segment of `path`, made into a name that cannot lead out of a folder, if anything is left of it. */
function plainName(path: string): string | undefined {
  const name = path.replace(/^.*[/\\]/s, '').replace(UNFIT, '_');
  if (/^[. ]*$/.test(name)) return undefined;
  return process.platform === 'win32' ? name.replace(WINDOWS_DEVICE, '_') : name;
}

export function nameFromPath(urlPath: string): string {
  return plainName(urlPath.replace(/(?<![/\\])[/\\]+$/, '')) ?? NAMELESS;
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
  for (let number = 0; number <= MOST_NUMBERED; number++) {
    const candidate = number === 0 ? path : `${path}.${number}`;
    if (!statusOf(candidate)) return candidate;
  }
  throw new Failure(`cannot write to ${path}: it exists, and so do ${MOST_NUMBERED} numbered copies`, Code.WriteError);
}
