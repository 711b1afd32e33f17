/** The size of each dynamic table. A server may lower that of ours, and we never allow it more. */
export const TABLE_BYTES = 4096;

const ENTRY_OVERHEAD_BYTES = 32;
const MAX_ENTRIES = TABLE_BYTES / ENTRY_OVERHEAD_BYTES;

/** The first bits of each representation (RFC 7541 section 6). The rest of that byte starts an integer. */
export const Representation = { Indexed: 0x80, Added: 0x40, Resize: 0x20, NeverIndexed: 0x10, Literal: 0 } as const;

export const HUFFMAN_FLAG = 0x80;

/** A header field in latin1. One object stands for it in every message that repeats it. */
export class HeaderField {
  /** As HPACK and the limit on a header list count it. */
  readonly size: number;
  /** Set once the field has been found well formed, so that is done only once. */
  checked = false;

  constructor(
    readonly name: string,
    readonly value: string,
  ) {
    this.size = name.length + value.length + ENTRY_OVERHEAD_BYTES;
  }
}

/** RFC 7541 appendix A. Its first index is 1. */
// prettier-ignore
export const STATIC_TABLE: readonly HeaderField[] = [
  ':authority', ':method=GET', ':method=POST', ':path=/', ':path=/index.html', ':scheme=http', ':scheme=https',
  ':status=200', ':status=204', ':status=206', ':status=304', ':status=400', ':status=404', ':status=500',
  'accept-charset', 'accept-encoding=gzip, deflate', 'accept-language', 'accept-ranges', 'accept',
  'access-control-allow-origin', 'age', 'allow', 'authorization', 'cache-control', 'content-disposition',
  'content-encoding', 'content-language', 'content-length', 'content-location', 'content-range', 'content-type',
  'cookie', 'date', 'etag', 'expect', 'expires', 'from', 'host', 'if-match', 'if-modified-since', 'if-none-match',
  'if-range', 'if-unmodified-since', 'last-modified', 'link', 'location', 'max-forwards', 'proxy-authenticate',
  'proxy-authorization', 'range', 'referer', 'refresh', 'retry-after', 'server', 'set-cookie',
  'strict-transport-security', 'transfer-encoding', 'user-agent', 'vary', 'via', 'www-authenticate',
].map((entry) => {
  const [name, value = ''] = entry.split('=');
  return new HeaderField(name, value);
});

/** The fields that were added last, in a ring. Each has a serial number, which unlike its index never changes. */
export class DynamicTable {
  private readonly ring: HeaderField[] = [];
  private size = 0;
  private oldest = 0;
  /** The serial number that the next field gets. */
  next = 0;
  capacity = TABLE_BYTES;

  constructor(private readonly onEvict?: (field: HeaderField) => void) {}

  /** The field at an HPACK index, which counts the static table first (section 2.3.3). */
  at(index: number): HeaderField | undefined {
    if (index <= STATIC_TABLE.length) return STATIC_TABLE[index - 1];
    const serial = this.next + STATIC_TABLE.length - index;
    return serial >= this.oldest ? this.ring[serial % MAX_ENTRIES] : undefined;
  }

  indexOf(serial: number): number {
    return this.next + STATIC_TABLE.length - serial;
  }

  /** A field that is larger than the table only empties it. */
  add(field: HeaderField): void {
    this.evictDownTo(this.capacity - field.size);
    if (field.size > this.capacity) return;
    this.ring[this.next++ % MAX_ENTRIES] = field;
    this.size += field.size;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    this.evictDownTo(capacity);
  }

  private evictDownTo(size: number): void {
    for (; this.size > size && this.oldest < this.next; this.oldest++) {
      const field = this.ring[this.oldest % MAX_ENTRIES];
      this.size -= field.size;
      this.onEvict?.(field);
    }
  }
}
