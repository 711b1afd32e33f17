import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { NoSuchName } from './families.js';
import { withoutFinalDot } from '../../url/host.js';

// The two DNS messages of an address look-up (RFC 1035 section 4).

export const RecordType = { A: 1, AAAA: 28 } as const;

export type RecordType = (typeof RecordType)[keyof typeof RecordType];

const HEADER_BYTES = 12;
const CLASS_INTERNET = 1;
const IS_RESPONSE = 0x8000;
const RECURSION_DESIRED = 0x0100;
const POINTER = 0xc0;
const MAX_LABEL_BYTES = 63;
const MAX_NAME_BYTES = 255;
const RESPONSE_CODES = ['NOERROR', 'FORMERR', 'SERVFAIL', 'NXDOMAIN', 'NOTIMP', 'REFUSED'];

export function dohFailure(message: string, options?: ErrorOptions): TransferError {
  return new TransferError(Code.CouldNotResolveHost, message, options);
}

/** The id is 0, so that HTTP caches can share the answer (RFC 8484 section 4.1). */
export function encodeQuery(host: string, type: RecordType): Buffer {
  const labels = withoutFinalDot(host).split('.');
  const name = `${labels.map((label) => String.fromCharCode(label.length) + label).join('')}\0`;
  if (name.length > MAX_NAME_BYTES || labels.some((label) => label === '' || label.length > MAX_LABEL_BYTES)) {
    throw dohFailure('the name is too long for DNS, or has an empty label');
  }
  const query = Buffer.alloc(HEADER_BYTES + name.length + 4);
  query.writeUInt16BE(RECURSION_DESIRED, 2);
  query.writeUInt16BE(1, 4);
  const end = HEADER_BYTES + query.write(name, HEADER_BYTES, 'latin1');
  query.writeUInt16BE(type, end);
  query.writeUInt16BE(CLASS_INTERNET, end + 2);
  return query;
}

/** The addresses in an answer. The server has followed any aliases, so their records are passed over. */
export function decodeAddresses(message: Buffer, type: RecordType): string[] {
  const reader = new MessageReader(message);
  const [id, flags, questions, answers] = Array.from({ length: HEADER_BYTES / 2 }, () => reader.number());
  if (id !== 0 || !(flags & IS_RESPONSE)) throw dohFailure('the DoH server sent something other than a DNS answer');
  const code = flags & 0xf;
  if (RESPONSE_CODES[code] === 'NXDOMAIN') throw new NoSuchName('the DoH server answered NXDOMAIN');
  if (code !== 0) throw dohFailure(`the DoH server answered ${RESPONSE_CODES[code] ?? `with DNS error ${code}`}`);
  for (let count = 0; count < questions; count++) reader.skipName().bytes(4);

  const addresses: string[] = [];
  for (let count = 0; count < answers; count++) {
    const recordType = reader.skipName().number();
    const recordClass = reader.number();
    reader.bytes(4); // The time to live: `dns.cacheMs` decides instead.
    const data = reader.bytes(reader.number());
    if (recordType === type && recordClass === CLASS_INTERNET) addresses.push(formatAddress(data, type));
  }
  return addresses;
}

function formatAddress(data: Buffer, type: RecordType): string {
  if (data.length !== (type === RecordType.A ? 4 : 16))
    throw dohFailure('the DoH answer has an address of a wrong size');
  if (type === RecordType.A) return data.join('.');
  const groups = Array.from({ length: 8 }, (_, index) => data.readUInt16BE(index * 2).toString(16));
  // The URL parser gives the short form, in which other resolvers answer and which `allowAddress` expects.
  return new URL(`http://[${groups.join(':')}]`).hostname.slice(1, -1);
}

class MessageReader {
  private at = 0;

  constructor(private readonly message: Buffer) {}

  bytes(size: number): Buffer {
    if (this.at + size > this.message.length) throw dohFailure('the DoH answer is cut short');
    return this.message.subarray(this.at, (this.at += size));
  }

  number(): number {
    return this.bytes(2).readUInt16BE();
  }

  /** A pointer ends a name, and is never followed, so it cannot make a loop. */
  skipName(): this {
    let length: number;
    while ((length = this.bytes(1)[0]) > 0 && length <= MAX_LABEL_BYTES) this.bytes(length);
    if (length >= POINTER) this.bytes(1);
    else if (length > 0) throw dohFailure('the DoH answer has a malformed name');
    return this;
  }
}
