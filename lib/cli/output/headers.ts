import type { HeaderKind } from '../../index.js';
import { splitOnce } from '../../wire/split.js';
import type { Operation } from '../settings.js';
import type { OutputStream } from '../system/output-stream.js';
import type { Destination } from './destination.js';
import { nameFromDisposition, nameFromLocation } from './names.js';

export type HeaderEntry = readonly [name: string, value: string];

/** Receives the header lines of one attempt, and does with them what `-i`, `-D`, `-J` and `-w` ask. */
export class HeaderHandler {
  /** The fields of each response, those of redirects included. */
  readonly responses: HeaderEntry[][] = [];
  private readonly showsTunnel: boolean;
  private status = 0;
  private namedByDisposition = false;

  constructor(
    private readonly operation: Operation,
    scheme: string | undefined,
    private readonly destination: Destination,
    private readonly dump: Pick<OutputStream, 'write'> | undefined,
  ) {
    this.showsTunnel = scheme === 'http' || scheme === 'https';
  }

  static areWanted({ showHeaders, headerFile, nameFromHeaders, writeOut }: Operation): boolean {
    return showHeaders || nameFromHeaders || headerFile !== undefined || /header/i.test(writeOut ?? '');
  }

  onHeader(line: string, kind: HeaderKind): void {
    const { operation, destination } = this;
    if (kind === 'connect' && !operation.showConnectHeaders) return;
    this.dump?.write(Buffer.from(line, 'latin1'));
    if (kind === 'header') this.note(line);
    if (!operation.showHeaders || kind === 'reply' || (kind === 'connect' && !this.showsTunnel)) return;
    const styled = operation.command.styledOutput && destination.isTerminal && !process.env.NO_COLOR;
    destination.writeHead(Buffer.from(styled ? line.replace(/^[^\s:]+(?=:)/, '\x1b[1m$&\x1b[0m') : line, 'latin1'));
  }

  private note(line: string): void {
    const status = /^(?:HTTP|RTSP)\/\S+ +(\d{3})/.exec(line)?.[1];
    if (status !== undefined) {
      this.status = Number(status);
      this.responses.push([]);
      return;
    }
    const [name, value] = splitOnce(line, ':');
    if (value === undefined) return;
    const field = [name.toLowerCase(), value.replace(/^[ \t\r\n]+|(?<![ \t\r\n])[ \t\r\n]+$/g, '')] as const;
    this.responses.at(-1)?.push(field);
    if (this.operation.nameFromHeaders && this.status < 400) this.suggestName(field);
  }

  private suggestName([name, value]: HeaderEntry): void {
    if (name === 'content-disposition') {
      const suggested = nameFromDisposition(value);
      this.namedByDisposition ||= suggested !== undefined;
      this.destination.suggestName(suggested);
    } else if (name === 'location' && this.status >= 300 && !this.namedByDisposition) {
      if (this.operation.options.followRedirects) this.destination.suggestName(nameFromLocation(value));
    }
  }
}
