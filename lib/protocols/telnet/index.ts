import type { Connection, Dialogue, Protocol, Transfer } from '../../../include-types/index.js';
import { isUpload, refuseUnsupported } from '../../dialogue/request.js';
import { Negotiator } from './negotiator.js';
import { escapeData, TelnetParser } from './parser.js';

/** With this many bytes of negotiation unsent, reading stops until the server reads too. */
const MAX_UNSENT_ANSWERS = 64 * 1024;

/** RFC 854. The upload and the body move at the same time, until the server closes. */
function* perform(transfer: Transfer, connection: Connection): Dialogue {
  const negotiator = new Negotiator(transfer.options.telnet ?? {}, transfer.credentials?.user);
  const parser = new TelnetParser(negotiator);
  let uploading = isUpload(transfer);
  let unsentAnswers = 0;
  for (;;) {
    const writable = connection.writable();
    if (writable) unsentAnswers = 0;
    const typed: Buffer | null | undefined = uploading && writable ? transfer.read() : undefined;
    if (typed === null) uploading = false;
    else if (typed) connection.send(escapeData(typed.toString('latin1')));

    const received = unsentAnswers < MAX_UNSENT_ANSWERS && transfer.wantsBody() ? connection.receive() : undefined;
    if (received === null) return;
    if (received) {
      const data = parser.parse(received);
      const answers = negotiator.takeOutput();
      unsentAnswers += answers.length;
      if (answers !== '') connection.send(answers);
      if (data.length > 0) transfer.write(data);
    } else if (!typed) yield;
  }
}

export const telnetProtocols: readonly Protocol[] = [
  { scheme: 'telnet', defaultPort: 23, prepare: (transfer) => void refuseUnsupported(transfer, 'noBody'), perform },
];
