import { Code, type Protocol, type Transfer } from '../../../../include-types/index.js';
import { hash } from '../../../auth/hash.js';
import { checkNotResumed } from '../../../dialogue/range.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { headerIn, trustedField } from '../../../wire/http/fields.js';
import { listMembers, withoutBlanks } from '../../../wire/http/headers.js';
import { excerpt } from '../../../wire/http/latin1.js';
import { HttpHandler, type Upgrade } from '../handler.js';
import { WebSocketSession } from './session.js';

const KEY_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const VERSION = trustedField('Sec-WebSocket-Version', '13');

export const websocketProtocols: readonly Protocol[] = [
  new HttpHandler('ws', upgradeFor),
  new HttpHandler('wss', upgradeFor),
];

const refusal = (what: string): TransferError =>
  new TransferError(Code.WeirdServerReply, `the WebSocket handshake failed: the server ${what}`);

/** The offer of a WebSocket (RFC 6455 section 4.1). */
function upgradeFor(transfer: Transfer): Upgrade {
  checkNotResumed(transfer, 'a WebSocket');
  const { headers, webSocket } = transfer.options;
  const nonce = transfer.platform.random(16).toString('base64');
  const protocols = webSocket?.protocols ?? [];
  const fields = [VERSION, trustedField('Sec-WebSocket-Key', nonce)];
  if (protocols.length > 0) fields.push(trustedField('Sec-WebSocket-Protocol', protocols.join(', ')));
  // A header of the user's is sent in place of one of `fields`, so it is also what the answer is held to.
  const key = withoutBlanks(headerIn(headers, 'sec-websocket-key') ?? nonce);
  const custom = headerIn(headers, 'sec-websocket-protocol');
  const offered = custom?.split(',').map((name) => withoutBlanks(name)) ?? protocols;
  return {
    protocol: 'websocket',
    fields,
    required: true,
    run: (connection) => new WebSocketSession(transfer, connection, checkAnswer(transfer, key, offered)).run(),
  };
}

/** Holds the 101 to what was offered. Gives the subprotocol that the server chose. */
function checkAnswer({ headers }: Transfer, key: string, offered: readonly string[]): string | undefined {
  const upgrade = headers.get('upgrade') ?? '';
  if (upgrade.toLowerCase() !== 'websocket') throw refusal(`sent the Upgrade header ${excerpt(upgrade)}`);
  if (!listMembers(headers.get('connection') ?? '').includes('upgrade')) throw refusal('sent no Connection: Upgrade');
  if (headers.get('sec-websocket-accept') !== hash('sha1', key + KEY_SUFFIX).toString('base64')) {
    throw refusal('sent no Sec-WebSocket-Accept that matches the key');
  }
  const extensions = headers.get('sec-websocket-extensions');
  if (extensions) throw refusal(`chose the extension ${excerpt(extensions)}, and none is supported`);
  const protocol = headers.get('sec-websocket-protocol') || undefined;
  if (protocol !== undefined && !offered.includes(protocol)) {
    throw refusal(`chose the subprotocol ${excerpt(protocol)}, which was not offered`);
  }
  return protocol;
}
