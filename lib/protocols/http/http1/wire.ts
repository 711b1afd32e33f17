import { Code, type Connection, type ReadResult, type Transfer } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { linesOf } from '../../../wire/http/fields.js';
import type { Head } from '../../../wire/http/head.js';
import { HeadParser } from '../../../wire/http/head-parser.js';
import { type Exchange, hasBody, type HttpRequest, isInterim, type Wire } from '../wire.js';
import { Chunked, FixedLength, type Framing, UntilClose } from './framing.js';
import { Http1Sender } from './sender.js';

/** Reading more than this of a body that nobody wants costs more than a new connection. */
const MAX_SKIPPED_BYTES = 1024 * 1024;

/** HTTP/1.0 and 1.1 on one connection, one exchange at a time. */
export class Http1Wire implements Wire {
  /** Whether the server has sent a head. From then on, nothing else passes for HTTP/0.9. */
  speaksHttp = false;

  constructor(
    readonly connection: Connection,
    public version: '1.0' | '1.1',
  ) {}

  open(transfer: Transfer, request: HttpRequest): Exchange {
    const { method, target, host, fields, body } = request;
    const ending = this.version === '1.1' ? ' HTTP/1.1\r\n' : ' HTTP/1.0\r\n';
    const hostLine = host === undefined ? '' : host === '' ? 'Host:\r\n' : `Host: ${host}\r\n`;
    const head = `${method} ${target}${ending}${hostLine}${linesOf(fields)}\r\n`;
    transfer.requestBytes += head.length;
    transfer.trace?.('header-out', head);
    const sender = body && new Http1Sender(transfer, this.connection, body);
    if (sender === undefined) this.connection.send(head);
    else sender.start(head);
    return new Http1Exchange(transfer, this, request, sender);
  }

  noteServerVersion(version: '1.0' | '1.1'): void {
    this.speaksHttp = true;
    if (version === '1.0') this.version = version;
  }
}

/** One HTTP/1 request and its response. It goes on sending while it receives, since a server may answer early. */
class Http1Exchange implements Exchange {
  /** Made when the first byte comes: with many requests waiting, the collector would have to copy each one's. */
  private parser: HeadParser | undefined = undefined;
  private framing: Framing | undefined = undefined;
  /** What came in one read with the end of a head. It is lent, and the handler asks for it before it yields. */
  private rest: Buffer | undefined = undefined;
  private ended = false;
  private persistent: boolean;
  private skipped = 0;

  constructor(
    private readonly transfer: Transfer,
    private readonly wire: Http1Wire,
    private readonly request: HttpRequest,
    private readonly sender: Http1Sender | undefined,
  ) {
    this.persistent = !request.closesConnection;
  }

  receiveHead(): Head | undefined {
    this.sender?.advance();
    try {
      if (!this.parseHead()) return undefined;
    } catch (error) {
      if (this.parser) this.attach(this.parser.head);
      throw error;
    }
    const parser = this.parser!;
    const { head } = parser;
    this.transfer.headerBytes += head.size;
    if (head.version === '0.9') this.checkHttp09();
    else this.wire.noteServerVersion(head.version);
    if (isInterim(head.status)) this.parser = parser.following('http');
    else this.framing = this.framingOf(parser);
    return head;
  }

  receiveBody(): boolean {
    const { transfer } = this;
    const framing = this.framing!;
    const sent = this.sender?.advance() ?? true;
    while (this.rest !== undefined || !framing.complete) {
      const piece = this.rest !== undefined || transfer.wantsBody() ? this.receive() : undefined;
      if (piece === undefined) return false;
      if (piece === null) framing.end();
      else if (!framing.take(piece, transfer)) this.persistent = false;
    }
    if (sent || transfer.options.endWithResponse) return true;
    // `wantsBody` flushes what a decoder or a rate limit still holds, which must not wait for the upload.
    transfer.wantsBody();
    // After a whole response, the rest of the request is sent only to a server that stays silent and connected.
    this.persistent &&= this.receiveOrEnd() === undefined;
    return !this.persistent;
  }

  skipBody(): boolean {
    const framing = this.framing!;
    if (!this.sentAll() || framing.remaining > MAX_SKIPPED_BYTES) this.persistent = false;
    while (this.persistent && (this.rest !== undefined || !framing.complete)) {
      const piece = this.receiveOrEnd();
      if (piece === undefined) return false;
      this.persistent =
        piece !== null && (this.skipped += piece.length) <= MAX_SKIPPED_BYTES && framing.take(piece, undefined);
    }
    return true;
  }

  close(): boolean {
    return this.persistent && this.framing?.complete === true && this.rest === undefined && this.sentAll();
  }

  private parseHead(): boolean {
    for (;;) {
      const piece = this.receive();
      if (piece === undefined) return false;
      const { options, header } = this.transfer;
      const parser = (this.parser ??= new HeadParser(options, this.wire.speaksHttp ? 'http' : 'any', header));
      const rest = piece === null ? this.endHead(parser) : parser.parse(piece);
      if (rest !== undefined && rest.length > 0) this.rest = rest;
      if (rest !== undefined || piece === null) return true;
    }
  }

  private endHead(parser: HeadParser): Buffer | undefined {
    if (!parser.started) throw new TransferError(Code.GotNothing, 'the server closed the connection without an answer');
    const body = parser.cutShort();
    if (body !== undefined || (this.transfer.options.allowCutHead && parser.head.status !== 0)) return body;
    throw new TransferError(Code.PartialFile, 'the connection closed inside the head of the response');
  }

  /** Lets an error carry as much of the head as was good. */
  private attach(head: Head): void {
    if (head.status === 0) return;
    this.transfer.status = head.status;
    this.transfer.httpVersion = head.version;
    this.transfer.headers = head.headers;
    this.transfer.headerBytes += head.size;
  }

  private checkHttp09(): void {
    if (this.transfer.options.allowHttp09) return;
    throw new TransferError(Code.UnsupportedProtocol, 'the answer has no status line (HTTP/0.9 needs allowHttp09)');
  }

  private framingOf(parser: HeadParser): Framing {
    const { request } = this;
    const { head } = parser;
    if (!head.persistent) this.persistent = false;
    if (head.keepAliveSeconds !== undefined) this.wire.connection.idleLimitMs = head.keepAliveSeconds * 1000;
    if (head.status === 101) {
      // What follows belongs to the new protocol, whoever is going to read it.
      if (this.rest !== undefined) this.wire.connection.unread(this.rest);
      this.rest = undefined;
    } else if (!hasBody(request, head)) return new FixedLength(0);
    else if (head.chunked) {
      // RFC 9112, section 6.1: something on the way may disagree about where such a message ends.
      if (head.contentLength !== undefined || head.version === '1.0') this.persistent = false;
      return new Chunked(this.transfer, parser);
    } else if (head.contentLength !== undefined) {
      // A transfer coding voids the length, but `raw` takes no notice of codings.
      const coded = head.transferCodings.length > 0;
      if (coded) this.persistent = false;
      if (!coded || this.transfer.options.raw) return new FixedLength(head.contentLength);
    }
    this.persistent = false;
    return new UntilClose(this.transfer);
  }

  private sentAll(): boolean {
    return this.sender === undefined || (this.sender.finished && this.wire.connection.writable());
  }

  private receive(): ReadResult {
    const { rest } = this;
    this.rest = undefined;
    if (rest !== undefined) return rest;
    const piece = this.ended ? null : this.wire.connection.receive();
    if (piece === null) {
      this.ended = true;
      this.persistent = false;
    }
    return piece;
  }

  /** Takes a broken connection for a closed one. For use once all that the transfer needs has arrived. */
  private receiveOrEnd(): ReadResult {
    try {
      return this.receive();
    } catch (error) {
      if (error instanceof TransferError) return null;
      throw error;
    }
  }
}
