import type { Connection, Transfer } from '../../../../include-types/index.js';
import { linesOf } from '../../../wire/http/fields.js';
import type { Exchange, HttpRequest, Wire } from '../wire.js';
import { type ExchangeOwner, Http1Exchange } from './exchange.js';
import { Http1Sender } from './sender.js';

/** HTTP/1.0 and 1.1 on one connection, one exchange at a time. */
export class Http1Wire implements Wire, ExchangeOwner {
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
