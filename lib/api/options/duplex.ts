import type { ConnectOnlyOptions, DuplexTransferOptions, WebSocketOptions } from '../../../include-types/index.js';
import { boolean, callback, type Checks, either, group, integer, listOf, matching } from '../../checks/checks.js';

const subprotocol = matching('a token, with no space, comma or other separator', /^[\w!#$%&'*+.^`|~-]+$/);

export const duplexChecks: Checks<DuplexTransferOptions> = {
  webSocket: group<WebSocketOptions>({
    protocols: listOf(subprotocol),
    onOpen: callback,
    onMessage: callback,
    onDrain: callback,
    onPong: callback,
    onClose: callback,
    maxMessageBytes: integer(0),
  }),
  connectOnly: either(boolean, group<ConnectOnlyOptions>({ onOpen: callback, onDrain: callback }, 'onOpen')),
};
