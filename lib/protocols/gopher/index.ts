import type { ConnectedProtocol, Protocol, Target } from '../../../include-types/index.js';
import { copyBody } from '../../dialogue/bytes.js';
import { LineChannel, checkCommandText } from '../../dialogue/channel.js';
import { refuseUnsupported } from '../../dialogue/request.js';
import { percentDecode } from '../../url/percent.js';

/** RFC 1436. The answer has no framing: all until the close is the body. */
const gopher: ConnectedProtocol = {
  scheme: 'gopher',
  defaultPort: 70,
  prepare(transfer) {
    refuseUnsupported(transfer, 'body', 'noBody');
    transfer.state = selectorOf(transfer.target);
  },
  *perform(transfer, connection) {
    new LineChannel(transfer, connection).send(transfer.state as string);
    yield* copyBody(transfer, connection);
    transfer.note({ endedByClose: true });
  },
};

/** RFC 4266: the path starts with the item's type, which is not sent. A tab starts a search. */
function selectorOf({ path, query }: Target): string {
  const typed = percentDecode(query === undefined ? path : `${path}?${query}`);
  return checkCommandText(typed.slice('/1'.length), 'the selector');
}

export const gopherProtocols: readonly Protocol[] = [gopher, { ...gopher, scheme: 'gophers', secure: true }];
