import { Code, type ResponseHeaders, type Transfer } from '../../../../include-types/index.js';
import { hash } from '../../../auth/hash.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { type Field, headerIn, trustedField } from '../../../wire/http/fields.js';
import { listMembers, withoutBlanks } from '../../../wire/http/headers.js';
import { excerpt } from '../../../wire/http/latin1.js';

const KEY_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const VERSION = trustedField('Sec-WebSocket-Version', '13');

const refusal = (what: string): TransferError =>
  new TransferError(Code.WeirdServerReply, `the WebSocket handshake failed: the server ${what}`);

/** What the request offers, and the check of the 101 against that (RFC 6455 section 4.1). */
export class OpeningHandshake {
  readonly fields: readonly Field[];
  private readonly key: string;
  private readonly offered: readonly string[];

  /** A header of the user's is sent in place of one of `fields`, so it is also what the answer is held to. */
  constructor({ options: { headers, webSocket }, platform }: Transfer) {
    const key = platform.random(16).toString('base64');
    const protocols = webSocket?.protocols ?? [];
    const offer = protocols.length > 0 ? [trustedField('Sec-WebSocket-Protocol', protocols.join(', '))] : [];
    this.fields = [VERSION, trustedField('Sec-WebSocket-Key', key), ...offer];
    this.key = withoutBlanks(headerIn(headers, 'sec-websocket-key') ?? key);
    const custom = headerIn(headers, 'sec-websocket-protocol');
    this.offered = custom?.split(',').map((name) => withoutBlanks(name)) ?? protocols;
  }

  /** Gives the subprotocol that the server chose. */
  check(headers: ResponseHeaders): string | undefined {
    const upgrade = headers.get('upgrade') ?? '';
    if (upgrade.toLowerCase() !== 'websocket') throw refusal(`sent the Upgrade header ${excerpt(upgrade)}`);
    if (!listMembers(headers.get('connection') ?? '').includes('upgrade')) throw refusal('sent no Connection: Upgrade');
    if (headers.get('sec-websocket-accept') !== hash('sha1', this.key + KEY_SUFFIX).toString('base64')) {
      throw refusal('sent no Sec-WebSocket-Accept that matches the key');
    }
    const extensions = headers.get('sec-websocket-extensions');
    if (extensions) throw refusal(`chose the extension ${excerpt(extensions)}, and none is supported`);
    const protocol = headers.get('sec-websocket-protocol') || undefined;
    if (protocol !== undefined && !this.offered.includes(protocol)) {
      throw refusal(`chose the subprotocol ${excerpt(protocol)}, which was not offered`);
    }
    return protocol;
  }
}
