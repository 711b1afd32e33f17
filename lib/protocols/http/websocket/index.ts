import type { Protocol, Transfer } from '../../../../include-types/index.js';
import { checkNotResumed } from '../../../dialogue/range.js';
import { HttpHandler, type Upgrade } from '../handler.js';
import { WebSocketSession } from './session.js';
import { OpeningHandshake } from './handshake.js';

function upgradeFor(transfer: Transfer): Upgrade {
  checkNotResumed(transfer, 'a WebSocket');
  const handshake = new OpeningHandshake(transfer);
  return {
    protocol: 'websocket',
    fields: handshake.fields,
    required: true,
    run: (connection) => new WebSocketSession(transfer, connection, handshake.check(transfer.headers)).run(),
  };
}

export const websocketProtocols: readonly Protocol[] = [
  new HttpHandler('ws', upgradeFor),
  new HttpHandler('wss', upgradeFor),
];
