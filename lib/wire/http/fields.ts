import { Code, type HeaderList } from '../../../include-types/index.js';
import { BoundedMap } from '../../collections/bounded-map.js';
import { nameOnly } from '../../errors/secrets.js';
import { TransferError } from '../../errors/transfer-error.js';
import { withoutBlanks } from './headers.js';

/** A header field of a request, checked and ready to send. */
export interface Field {
  /** In lower case. */
  readonly name: string;
  /** One character a byte. */
  readonly value: string;
  /** As HTTP/1 sends it, with its CRLF. */
  readonly line: string;
}

/** RFC 9110, section 5.6.2. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const ORDINARY_VALUE = /^[\t\x20-\xff]*$/;
const BREAKS_A_LINE = /[\r\n\0]/;
const BEYOND_LATIN1 = /[^\0-\xff]/;
/** Wider than a token, as in curl: people test servers with odd names. */
const NAME = /^[!-9;-~][ -9;-~]*$/;
const WORD = /^[!-~\x80-\xff]+$/;
const LONGEST_KEPT_TEXT = 4096;

/** A name that has been checked, and the last field that was made with it. */
interface KnownName {
  readonly lowered: string;
  text: string | undefined;
  field: Field | undefined;
}

/** A program sends the same few names in every request, and most with the same value. */
const knownNames = new BoundedMap<string, KnownName>(64);

/** A field whose name and value are known to be safe. */
export function trustedField(name: string, value: string): Field {
  return { name: name.toLowerCase(), value, line: `${name}: ${value}\r\n` };
}

/** A field made of text from outside. Throws `Code.BadFunctionArgument` if that could be more than one field. */
export function field(name: string, text: string): Field {
  const known = knownNames.get(name) ?? checkName(name);
  if (known.text === text) return known.field!;
  let value = text;
  if (!ORDINARY_VALUE.test(text)) {
    if (BREAKS_A_LINE.test(text)) throw refusal(`the value of the header ${name} contains CR, LF or NUL`);
    value = asBytes(text);
  }
  const made = { name: known.lowered, value, line: value === '' ? `${name}:\r\n` : `${name}: ${value}\r\n` };
  if (text.length > LONGEST_KEPT_TEXT) return made;
  known.text = text;
  return (known.field = made);
}

function checkName(name: string): KnownName {
  if (!NAME.test(name)) throw refusal(`${JSON.stringify(nameOnly(name))} cannot be the name of a header`);
  const known = { lowered: fieldName(name), text: undefined, field: undefined };
  knownNames.set(name, known);
  return known;
}

/** The form in which names are compared. */
export function fieldName(name: string): string {
  return withoutBlanks(name).toLowerCase();
}

/** What `headers` says first about a name in lower case: a value, `null` to remove it, or `undefined` for nothing. */
export function headerIn(headers: HeaderList | undefined, name: string): string | null | undefined {
  return headers?.find((header) => fieldName(header[0]) === name)?.[1];
}

/** Text for one word of the request line. Throws `Code.BadFunctionArgument` if it could be more than one. */
export function requestWord(text: string, what: string): string {
  const word = asBytes(text);
  if (WORD.test(word)) return word;
  throw refusal(
    text === '' ? `${what} is empty` : `${what} contains a space, CR, LF, NUL or another control character`,
  );
}

export function linesOf(fields: readonly Field[]): string {
  let text = '';
  for (const { line } of fields) text += line;
  return text;
}

/** Text that latin1 cannot hold goes as UTF-8. Cut down to its low byte, U+010A would be a line feed. */
function asBytes(text: string): string {
  return BEYOND_LATIN1.test(text) ? Buffer.from(text).toString('latin1') : text;
}

function refusal(message: string): TransferError {
  return new TransferError(Code.BadFunctionArgument, message);
}
