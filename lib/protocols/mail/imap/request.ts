import { Code, type Transfer } from '../../../../include-types/index.js';
import { decodeUrlPart, isUpload } from '../../../dialogue/request.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { printable } from '../../../wire/byte-text.js';
import { customCommand, misuse } from '../request.js';
import { mailboxName } from './syntax.js';

const MESSAGES = /^[\d:,*]+$/;

/** The parameters of an IMAP URL (RFC 5092), and what each may hold. */
const PARAMETERS = {
  UIDVALIDITY: /^\d+$/,
  UID: MESSAGES,
  MAILINDEX: MESSAGES,
  SECTION: /^[^[\]{]*$/,
  PARTIAL: /^\d+(?:\.\d+)?$/,
};

type Parameter = keyof typeof PARAMETERS;

export interface ImapRequest {
  /** Empty for none. */
  readonly mailbox: string;
  readonly parameters: Partial<Record<Parameter, string>>;
  /** The set that `UID` or `MAILINDEX` names. */
  readonly messages: string | undefined;
  readonly search: string | undefined;
  readonly command: string | undefined;
}

export function parseRequest(transfer: Transfer): ImapRequest {
  const { path, query } = transfer.target;
  const [name, ...pairs] = path
    .slice(1)
    .split(';')
    .map((part) => decodeUrlPart(part.replace(/\/$/, ''), 'the path'));
  const parameters: ImapRequest['parameters'] = {};
  for (const pair of pairs) {
    const [, key = '', value] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
    const parameter = key.toUpperCase() as Parameter;
    if (!PARAMETERS[parameter]?.test(value) || parameter in parameters) {
      throw new TransferError(Code.UrlMalformed, `"${printable(pair)}" is unknown, repeated or wrong in an IMAP URL`);
    }
    parameters[parameter] = value;
  }
  if (name === '' && (pairs.length > 0 || query || isUpload(transfer))) {
    throw new TransferError(Code.UrlMalformed, 'the URL names no mailbox');
  }
  const command = customCommand(transfer);
  const messages = parameters.UID ?? parameters.MAILINDEX;
  if (messages && !command && transfer.options.noBody) {
    throw misuse('IMAP cannot fetch with noBody: add ;SECTION=HEADER for the head');
  }
  const search = query ? decodeUrlPart(query, 'the query') : undefined;
  return { mailbox: mailboxName(name), parameters, messages, search, command };
}
