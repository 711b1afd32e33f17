import { Code } from '../../../../include-types/index.js';
import { checkCommandText } from '../../../dialogue/channel.js';
import { utf8Bytes } from '../../../wire/byte-text.js';

const NOT_ASCII = /[^\0-\x7f]/;

/** An address, ready for a command. */
export interface MailAddress {
  /** Without angle brackets, and with its domain in ASCII. */
  readonly mailbox: string;
  /** In angle brackets, with any parameters that followed. */
  readonly path: string;
  /** Whether it was given with other than ASCII, and so calls for SMTPUTF8. */
  readonly international: boolean;
}

/** Takes `user@host`, or `<user@host>` and any parameters. */
export function parseAddress(text: string, what: string): MailAddress {
  checkCommandText(utf8Bytes(text), what, Code.BadFunctionArgument);
  const close = text.startsWith('<') ? text.lastIndexOf('>') : -1;
  const bare = close < 0 ? text.replace(/^<|>$/g, '') : text.slice(1, close);
  const parameters = close < 0 ? '' : text.slice(close + 1);
  const mailbox = utf8Bytes(bare.replace(/(?<=@)[^@]*$/, asciiDomain));
  return { mailbox, path: `<${mailbox}>${utf8Bytes(parameters)}`, international: NOT_ASCII.test(bare) };
}

function asciiDomain(domain: string): string {
  return (NOT_ASCII.test(domain) && process.getBuiltinModule('node:url').domainToASCII(domain)) || domain;
}
