import { isUint8Array } from 'node:util/types';
import {
  Code,
  type Platform,
  type ShareFileKind,
  type ShareLoadOptions,
  type ShareOptions,
} from '../../include-types/index.js';
import { spawn } from '../async/coroutine.js';
import { writeFileAtomically } from '../files/atomic-file.js';
import { messageOf, systemCode, TransferError } from '../errors/transfer-error.js';
import { NodePlatform } from '../platform/node/index.js';
import { readWholeFile } from '../files/read-file.js';
import type { Store } from '../share/store.js';
import { Stores } from '../share/stores.js';
import { withoutBlanks } from '../wire/http/headers.js';
import { textFileBytes } from '../files/text.js';
import { boolean, callback, group, objectWith, oneOf, refuse, string } from '../checks/checks.js';

const OWNER_ONLY = 0o600;
const MOST_FILE_BYTES = 256 * 1024 * 1024;
const COMMENT = /^#(?!HttpOnly_)/;
/** A dump of response headers, whose lines that are not cookies are not damaged. */
const HEADER_DUMP = /^HTTP\/\d/m;
const FILE_NAMES = { cookies: 'cookie jar', hsts: 'HSTS file', altSvc: 'Alt-Svc file' };
const FORMATS = {
  cookies: 'a line of a Netscape cookie file, or a Set-Cookie header',
  hsts: 'an HSTS entry such as example.com "20391001 04:47:41"',
  altSvc: 'an Alt-Svc entry such as h2 example.com 443 h2 other.example 443 "20391001 04:47:41" 0 0',
};

const checkOptions = group<ShareOptions>({
  cookies: boolean,
  dns: boolean,
  tlsSessions: boolean,
  hsts: boolean,
  altSvc: boolean,
  platform: objectWith('a Platform', 'wallClock', 'random'),
});
const checkLoadOptions = group<ShareLoadOptions>({ skipSessionCookies: boolean, onBadLine: callback });
const checkKind = oneOf<ShareFileKind>('cookies', 'hsts', 'altSvc');

/** Cookies and caches that several handles, on any Multis, use together. Its files are in curl's formats. */
export class Share extends Stores {
  private platformInUse: Platform | undefined;

  constructor(options: ShareOptions = {}) {
    super(checkOptions(options, ''));
    this.platformInUse = options.platform;
  }

  /**
   * Adds what a file holds: for cookies, a Netscape jar or a dump of response headers. It resolves to false if there
   * is no such file yet, and rejects with `Code.ReadError` if it cannot be read or is in another format.
   */
  async load(kind: ShareFileKind, path: string, options: ShareLoadOptions = {}): Promise<boolean> {
    this.store(kind);
    string(path, 'path');
    checkLoadOptions(options, '');
    try {
      this.import(kind, await readWholeFile({ platform: this.platform }, path, MOST_FILE_BYTES), options);
      return true;
    } catch (cause) {
      if (systemCode(cause) === 'ENOENT') return false;
      throw new TransferError(Code.ReadError, `cannot read the ${FILE_NAMES[kind]} ${path}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  /** Replaces a file in one step, with one that only its owner can read. It rejects with `Code.WriteError`. */
  async save(kind: ShareFileKind, path: string): Promise<void> {
    const content = this.export(kind);
    string(path, 'path');
    try {
      await spawn(writeFileAtomically({ platform: this.platform }, path, content, OWNER_ONLY));
    } catch (cause) {
      throw new TransferError(Code.WriteError, `cannot save the ${FILE_NAMES[kind]} ${path}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  /** As `load`, from the content of a file, or from a single line of one. */
  import(kind: ShareFileKind, content: string | Uint8Array, options: ShareLoadOptions = {}): void {
    const store = this.store(kind);
    const { skipSessionCookies = false, onBadLine } = checkLoadOptions(options, '');
    if (typeof content !== 'string' && !isUint8Array(content)) refuse('content', 'a string or bytes', content);
    const text = textFileBytes(typeof content === 'string' ? Buffer.from(content) : content).toString('latin1');
    const now = this.platform.wallClock();
    const lines = text.split('\n').map((line) => withoutBlanks(line));
    let understood = false;
    const badLines: number[] = [];
    for (const [index, line] of lines.entries()) {
      if (line === '' || COMMENT.test(line)) continue;
      if (store.readLine(line, now, skipSessionCookies)) understood = true;
      else badLines.push(index + 1);
    }
    if (badLines.length === 0) return;
    // A damaged line is skipped, as in curl. But a file of another kind must not be read as empty, and overwritten.
    if (!understood) throw new TransferError(Code.ReadError, `line ${badLines[0]} is not ${FORMATS[kind]}`);
    if (!HEADER_DUMP.test(text)) for (const lineNumber of badLines) onBadLine?.(lineNumber);
  }

  /** What `save` would write. */
  export(kind: ShareFileKind): Buffer {
    return Buffer.from(`${this.store(kind).lines(this.platform.wallClock()).join('\n')}\n`, 'latin1');
  }

  /** Forgets all entries of a kind. */
  clear(kind: ShareFileKind): void {
    this.store(kind).clear();
  }

  private get platform(): Platform {
    return (this.platformInUse ??= new NodePlatform());
  }

  private store(kind: ShareFileKind): Store {
    const store = this[checkKind(kind, 'kind')];
    if (store) return store;
    throw new TypeError(`This Share keeps no ${kind} entries: make it with { ${kind}: true }`);
  }
}
