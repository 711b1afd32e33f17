import type { Protocol, Transfer } from '../../../../include-types/index.js';
import { checkNotResumed } from '../../../dialogue/range.js';
import type { Upgrade } from '../handler.js';
import { upgradeProtocol } from '../index.js';
import { Conversation } from './conversation.js';
import { Handshake } from './handshake.js';

function upgradeFor(transfer: Transfer): Upgrade {
  checkNotResumed(transfer, 'a WebSocket');
  const handshake = new Handshake(transfer);
  return {
    protocol: 'websocket',
    fields: handshake.fields,
    run: (connection) => new Conversation(transfer, connection, handshake.check(transfer.headers)).run(),
  };
}

export const websocketProtocols: readonly Protocol[] = [
  upgradeProtocol('ws', 80, false, upgradeFor),
  upgradeProtocol('wss', 443, true, upgradeFor),
];
