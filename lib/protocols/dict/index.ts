import { Code, Defaults, VERSION } from '../../../include-types/index.js';
import type { ConnectedProtocol, Connection, Dialogue, Protocol, Transfer } from '../../../include-types/index.js';
import { BufferedReader } from '../../dialogue/buffered-reader.js';
import { LineChannel } from '../../dialogue/channel.js';
import { decodeUrlPart, refuseUnsupported } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { LineReader, withoutEnding } from '../../wire/lines.js';

const DEFINITIONS_FOLLOW = 150;
/** The greeting and the reply to CLIENT come before the answer. */
const ANSWER = 3;

/** RFC 2229. All that the server says is the body, and the code that answers the look-up is the status. */
const dict: ConnectedProtocol = {
  scheme: 'dict',
  defaultPort: 2628,
  prepare(transfer) {
    refuseUnsupported(transfer, 'body', 'noBody');
    transfer.state = commandFor(transfer.target.path);
  },
  perform(transfer, connection) {
    const channel = new LineChannel(transfer, connection);
    channel.send('CLIENT hawser', VERSION);
    channel.send(transfer.state as string);
    channel.send('QUIT');
    return receiveTranscript(transfer, connection);
  },
};

/** The command that the path of a DICT URL stands for (RFC 2229, section 5). */
function commandFor(path: string): string {
  const parts = path
    .slice(1)
    .split(':')
    .map((part) => decodeUrlPart(part, 'the path'));
  const [verb, word, database, strategy] = parts;
  if (word !== undefined) {
    const escaped = (word || 'default').replace(/[ \x7f'"\\]/g, '\\$&');
    if (/^(?:d|define|lookup)$/i.test(verb)) return `DEFINE ${database || '!'} ${escaped}`;
    if (/^(?:m|match|find)$/i.test(verb)) return `MATCH ${database || '!'} ${strategy || '.'} ${escaped}`;
  }
  return parts.join(' ');
}

function* receiveTranscript(transfer: Transfer, connection: Connection): Dialogue {
  const reader = new BufferedReader(transfer, connection);
  const lines = new LineReader(transfer.options.maxHeaderLineBytes ?? Defaults.maxHeaderLineBytes);
  const replies = followReplies(transfer);
  let answered = replies.next().done;
  while (yield* reader.fill(1)) {
    reader.stopReplyTimer();
    const bytes = reader.bytes.take();
    if (!answered) lines.push(bytes);
    for (let line; !answered && (line = lines.next()) !== undefined;) answered = replies.next(line).done;
    transfer.write(bytes);
  }
  if (!answered) throw new TransferError(Code.PartialFile, 'the server closed before its answer was whole');
}

/** Is given one line at each `yield`, sets the status, and ends once the answer is whole. */
function* followReplies(transfer: Transfer): Generator<void, void, string> {
  for (let finalReplies = 0; finalReplies < ANSWER;) {
    const line = yield;
    const code = Number(/^[1-5]\d\d\b/.exec(line)?.[0] ?? 0);
    if (finalReplies === 0 && (code < 200 || code >= 300)) {
      const failure = code >= 400 ? Code.RemoteAccessDenied : Code.WeirdServerReply;
      throw new TransferError(failure, `the server's greeting was: ${printable(line)}`);
    }
    if (code === 0) continue;
    transfer.status = code;
    if (code >= 200) finalReplies++;
    else if (code !== DEFINITIONS_FOLLOW) while (withoutEnding(yield) !== '.');
  }
}

export const dictProtocols: readonly Protocol[] = [dict];
