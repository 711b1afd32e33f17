import type {
  Address,
  Connection,
  Redirect,
  ResponseHead,
  ResponseHeaders,
  TlsInfo,
  TransferInfo,
  TransferNotes,
  TransferResponse,
} from '../../include-types/index.js';

export const NO_REDIRECTS: readonly Redirect[] = Object.freeze([]);

/** The raw facts of a transfer, from which `info` is built on demand. Times are the clock's, and 0 if not reached. */
export class TransferRecord {
  addedAt = 0;
  /** Infinity while the first request is in the queue. */
  leftQueueAt = Infinity;
  redirectedAt = 0;
  /** When the last request began to connect, or to wait for another's handshake. */
  connectingAt = 0;
  dnsAt = 0;
  connectAt = 0;
  tlsAt = 0;
  readyAt = 0;
  sentAt = 0;
  firstByteAt = 0;
  endedAt = 0;
  local: Address | undefined = undefined;
  remote: Address | undefined = undefined;
  downloaded = 0;
  downloadSize: number | undefined = undefined;
  uploaded = 0;
  headerBytes = 0;
  requestBytes = 0;
  redirects = NO_REDIRECTS;
  retries = 0;
  reused = false;
  connectionId: number | undefined = undefined;
  connects = 0;
  usedProxy = false;
  tls: TlsInfo | undefined = undefined;
  notes: TransferNotes | undefined = undefined;

  /** Forgets what was true only of the request before. */
  beginRequest(): void {
    this.dnsAt = this.connectAt = this.tlsAt = this.readyAt = this.sentAt = this.firstByteAt = 0;
    this.local = this.remote = this.tls = this.connectionId = undefined;
    this.reused = false;
  }

  countConnect(): void {
    this.connects++;
  }

  useAddresses(local: Address, remote: Address): void {
    this.local = local;
    this.remote = remote;
  }

  useConnection({ id, tls, localAddress, remoteAddress }: Connection): void {
    this.connectionId = id;
    this.tls = tls;
    this.useAddresses(localAddress, remoteAddress);
  }

  addNotes(notes: TransferNotes): void {
    this.notes = this.notes ? { ...this.notes, ...notes } : notes;
  }

  /** The notes are spelt out, and the type sees that none is missing, because a spread costs more than all the rest. */
  toInfo(): TransferInfo & Record<keyof TransferNotes, unknown> {
    const { notes } = this;
    let latest = this.addedAt;
    const since = (time: number): number => (latest = Math.max(latest, time)) - this.addedAt;
    return {
      timings: {
        queue: since(Math.min(this.leftQueueAt, this.endedAt)),
        redirect: since(this.redirectedAt),
        dns: since(this.dnsAt),
        connect: since(this.connectAt),
        tls: since(this.tlsAt),
        ready: since(this.readyAt),
        sent: Math.max(latest, this.sentAt) - this.addedAt,
        firstByte: since(this.firstByteAt),
        total: since(this.endedAt),
      },
      localAddress: this.local?.ip,
      localPort: this.local?.port,
      remoteAddress: this.remote?.ip,
      remotePort: this.remote?.port,
      bytesDownloaded: this.downloaded,
      bytesUploaded: this.uploaded,
      headerBytes: this.headerBytes,
      requestBytes: this.requestBytes,
      redirects: this.redirects,
      retries: this.retries,
      connectionReused: this.reused,
      connectionId: this.connectionId,
      connects: this.connects,
      usedProxy: this.usedProxy,
      tls: this.tls,
      method: notes?.method,
      referer: notes?.referer,
      redirectUrl: notes?.redirectUrl,
      fileTime: notes?.fileTime,
      fileVersion: notes?.fileVersion,
      conditionUnmet: notes?.conditionUnmet,
      unknownEncoding: notes?.unknownEncoding,
      endedByClose: notes?.endedByClose,
      connectStatus: notes?.connectStatus,
      connectRetryAfter: notes?.connectRetryAfter,
      entryPath: notes?.entryPath,
      sessionId: notes?.sessionId,
    };
  }
}

/** What the user is given. It holds on to nothing of the engine. */
export class Response implements TransferResponse<unknown> {
  #info: TransferRecord | TransferInfo;

  constructor(
    readonly status: number,
    readonly url: string,
    readonly httpVersion: ResponseHead['httpVersion'],
    readonly headers: ResponseHeaders,
    readonly content: unknown,
    readonly trailers: ResponseHeaders,
    record: TransferRecord,
  ) {
    this.#info = record;
  }

  get info(): TransferInfo {
    return this.#info instanceof TransferRecord ? (this.#info = this.#info.toInfo()) : this.#info;
  }
}
