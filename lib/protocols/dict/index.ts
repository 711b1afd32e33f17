import { Code, Defaults, VERSION } from '../../../include-types/index.js';
import type { ConnectedProtocol, Connection, Dialogue, Protocol, Transfer } from '../../../include-types/index.js';
import { BufferedReader } from '../../dialogue/buffered-reader.js';
import { LineChannel } from '../../dialogue/channel.js';
import { refuseUnsupported } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { commandFor } from './command.js';
import { Transcript } from './transcript.js';

/** RFC 2229. All that the server says is the body, and the code that answers the look-up is the status. */
const dict: ConnectedProtocol = {
  scheme: 'dict',
  defaultPort: 2628,
  prepare(transfer) {
    refuseUnsupported(transfer, 'body', 'noBody');
    transfer.state = commandFor(transfer.target.path);
    return undefined;
  },
  perform(transfer, connection) {
    const channel = new LineChannel(transfer, connection);
    channel.send('CLIENT hawser', VERSION);
    channel.send(transfer.state as string);
    channel.send('QUIT');
    return receiveTranscript(transfer, connection);
  },
};

function* receiveTranscript(transfer: Transfer, connection: Connection): Dialogue {
  const transcript = new Transcript(transfer.options.maxHeaderLineBytes ?? Defaults.maxHeaderLineBytes);
  const reader = new BufferedReader(transfer, connection);
  while (yield* reader.fill(1)) {
    reader.stopReplyTimer();
    const bytes = reader.bytes.take();
    transcript.follow(bytes);
    transfer.status = transcript.status;
    transfer.write(bytes);
  }
  if (!transcript.complete) throw new TransferError(Code.PartialFile, 'the server closed before its answer was whole');
}

export const dictProtocols: readonly Protocol[] = [dict];
