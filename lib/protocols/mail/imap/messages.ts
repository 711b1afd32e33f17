import { Code, type Dialogue } from '../../../../include-types/index.js';
import { sendSizedUpload } from '../../../dialogue/upload.js';
import { weird } from '../../../errors/transfer-error.js';
import type { ImapControl } from './control.js';
import type { ImapRequest } from './request.js';
import { astring, literalSize } from './syntax.js';

/** The start of a FETCH response, up to the value of its BODY[] item. */
const UP_TO_BODY = /^\* \d+ FETCH [^[]*BODY\[[^\]]*\](?:<[\d.]+>)? /i;
const QUOTED = /^"((?:[^"\\]|\\.)*)"/;

/** Writes the message or section that the URL names as the body. Several messages are concatenated. */
export function* fetchMessage(control: ImapControl, { messages, parameters }: ImapRequest): Dialogue {
  const { UID, SECTION = '', PARTIAL } = parameters;
  let found = false;

  function* writeValue(line: string, value: string): Dialogue {
    const text = QUOTED.exec(value)?.[1];
    const size = text === undefined && value.startsWith('{') ? literalSize(line) : undefined;
    if (size !== undefined) {
      control.record(line);
      if (!found && /^\d+$/.test(messages!)) control.transfer.beginBody(size);
      yield* control.writeBytes(size);
      line = yield* control.rawLine();
    } else if (text) yield* control.writeLine(text.replace(/\\(.)/g, '$1'));
    found ||= size !== undefined || text !== undefined;
    yield* control.skipResponse(line);
  }

  control.begin(UID && 'UID', 'FETCH', messages, `BODY[${SECTION}]${PARTIAL ? `<${PARTIAL}>` : ''}`);
  const reply = yield* control.completion((line) => {
    const start = UP_TO_BODY.exec(line)?.[0];
    return start === undefined ? undefined : writeValue(line, line.slice(start.length));
  });
  if (reply.kind === 'challenge') throw weird('the server waits for more of FETCH');
  if (!found) throw control.refusal(Code.RemoteFileNotFound, 'there is no such message', reply);
  if (!reply.positive) throw control.refusal(Code.WeirdServerReply, 'FETCH did not complete', reply);
}

/** Stores the upload as a message. Until its line is ended, the server stores nothing. */
export function* appendMessage(control: ImapControl, { mailbox }: ImapRequest): Dialogue {
  const { transfer, connection } = control;
  const size = transfer.upload?.size;
  if (size === undefined) {
    throw control.refusal(Code.UploadFailed, 'IMAP needs the size of a message ahead, and this body has none');
  }
  const flags = transfer.options.mail?.flags ?? ['\\Seen'];
  control.begin('APPEND', astring(mailbox), flags.length > 0 ? `(${flags.join(' ')})` : undefined, `{${size}}`);
  let reply = yield* control.completion();
  if (reply.kind !== 'challenge') throw control.refusal(Code.UploadFailed, 'the server refused APPEND', reply);

  yield* sendSizedUpload(transfer, connection, size);
  control.send('');
  reply = yield* control.completion();
  if (!reply.positive) throw control.refusal(Code.UploadFailed, 'the server did not store the message', reply);
}
