import type { Dialogue, Transfer } from '../../../include-types/index.js';
import type { SaslStep, SaslTransport } from '../../auth/sasl/exchange.js';
import { checkCommandText, type LineChannel } from '../../dialogue/channel.js';
import { printable, utf8Bytes } from '../../wire/byte-text.js';

/** The user and the password as bytes, for a login that puts them on a command line. */
export function clearTextCredentials({ credentials }: Transfer): [user: string, password: string] {
  return [
    checkCommandText(utf8Bytes(credentials?.user ?? ''), 'the user name'),
    checkCommandText(utf8Bytes(credentials?.password ?? ''), 'the password'),
  ];
}

/** A reply in IMAP or POP3, or in SMTP's SASL exchange. A `challenge` asks for more. */
export class MailReply {
  /** `text` is what follows the status or the tag. */
  constructor(
    readonly kind: SaslStep['kind'],
    readonly text: string,
  ) {}

  get positive(): boolean {
    return this.kind === 'success';
  }

  /** The server's own words, fit for an error message. */
  toString(): string {
    return printable(this.text);
  }
}

/** The commands and replies with which SMTP, IMAP or POP3 carries SASL. */
interface SaslSyntax {
  /** Sends the command that starts an exchange. */
  begin(mechanism: string, initialResponse: string | undefined): void;
  reply(): Dialogue<MailReply>;
  /** The most characters that a mechanism's name and an initial response may have together; 0 for no such response. */
  readonly maxInitialResponse: number;
}

const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/** SASL messages as lines of base64, with `*` to cancel: RFC 4954, RFC 4959 and RFC 5034. */
export function saslOverLines(channel: LineChannel, syntax: SaslSyntax): SaslTransport {
  function* step(): Dialogue<SaslStep> {
    const { kind, text } = yield* syntax.reply();
    const encoded = text.trim() === '=' ? '' : text.trim();
    const decodable = kind === 'challenge' && encoded.length % 4 === 0 && BASE64.test(encoded);
    const challenge = decodable ? Buffer.from(encoded, 'base64') : undefined;
    return { kind, challenge, text: printable(challenge?.toString('latin1') ?? text) };
  }
  return {
    takesInitialResponse: (mechanism, message) =>
      mechanism.length + message.toString('base64').length <= syntax.maxInitialResponse,
    begin(mechanism, initialResponse) {
      syntax.begin(mechanism, initialResponse && (initialResponse.toString('base64') || '='));
      return step();
    },
    respond(message) {
      channel.send(message.toString('base64'));
      return step();
    },
    *cancel() {
      channel.send('*');
      yield* step();
    },
  };
}

/** SASL by the AUTH command of SMTP and POP3, whose line has at most `lineLimit` bytes. */
export function saslByAuth(channel: LineChannel, lineLimit: number, reply: SaslSyntax['reply']): SaslTransport {
  return saslOverLines(channel, {
    maxInitialResponse: channel.transfer.options.mail?.initialResponse ? lineLimit - 'AUTH  \r\n'.length : 0,
    begin: (mechanism, initialResponse) => channel.send('AUTH', mechanism, initialResponse),
    reply,
  });
}
