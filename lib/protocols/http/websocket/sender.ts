import type { Connection, Transfer, WebSocketChannel, WebSocketOptions } from '../../../../include-types/index.js';
import { callUser } from '../../../dialogue/call-user.js';
import { bytesToSend, SendQueue } from '../../../dialogue/send-queue.js';
import { CloseCode, encodeFrame, FINAL, isCloseCode, MAX_CONTROL_BYTES, Opcode } from './frames.js';

/** A call for random bytes costs far more than the bytes do, so masks are drawn this many bytes at a time. */
const MASK_POOL_BYTES = 256;

/** The sending side of a WebSocket: the user's messages, the upload, and the answers that the server is owed. */
export class WebSocketSender {
  readonly channel: WebSocketChannel;
  /** How many bytes of the upload have been queued. */
  uploaded = 0;
  private uploading: boolean;
  private readonly outbox: SendQueue;
  /** The opcode of a message whose last fragment is still to be sent. */
  private unfinished: number | undefined = undefined;
  /** Set while a pong waits in a full queue. Of the pings that come meanwhile, only the last is answered (5.5.3). */
  private pongWaits = false;
  private lastPing: Buffer | undefined = undefined;
  private masks: Buffer = Buffer.alloc(0);
  private maskAt = 0;

  constructor(
    private readonly transfer: Transfer,
    private readonly options: WebSocketOptions,
    protocol: string | undefined,
  ) {
    const outbox = (this.outbox = new SendQueue(transfer, () => this.drained()));
    this.uploading = transfer.upload !== undefined;
    this.channel = {
      protocol,
      send: (data) => this.sendData(data, FINAL),
      sendFragment: (data) => this.sendData(data, 0),
      ping: (data = '') => void this.queue(FINAL | Opcode.Ping, limited(data, MAX_CONTROL_BYTES, "A ping's data")),
      close: (code = CloseCode.Normal, reason = '') => {
        if (!isCloseCode(code)) throw new TypeError(`A close code is 1000-1003, 1007-1014 or 3000-4999 (got ${code})`);
        this.close(code, reason);
      },
      get bufferedBytes() {
        return outbox.length;
      },
    };
  }

  /** Whether the last frame has been queued. */
  get closing(): boolean {
    return !this.outbox.open;
  }

  /** Passes on what the connection takes. Returns whether the queue got shorter. */
  flush(connection: Connection): boolean {
    const before = this.outbox.length;
    while (this.outbox.flush(connection) && this.queueUpload());
    return this.outbox.length < before;
  }

  /** It copies `data`. */
  answerPing(data: Buffer): void {
    if (this.pongWaits) this.lastPing = Buffer.from(data);
    else this.pongWaits = !this.queue(FINAL | Opcode.Pong, data);
  }

  close(code: number, reason: string = ''): void {
    const text = limited(reason, MAX_CONTROL_BYTES - 2, 'A close reason');
    const payload = code === CloseCode.None ? text : Buffer.concat([Buffer.of(code >> 8, code & 0xff), text]);
    this.queue(FINAL | Opcode.Close, payload);
    this.seal();
  }

  /** Makes the channel take nothing more. */
  seal(): void {
    if (this.outbox.open) this.outbox.seal();
  }

  private sendData(data: string | Uint8Array, final: number): boolean {
    const bytes = bytesToSend(data);
    const { unfinished } = this;
    const opcode = typeof data === 'string' ? Opcode.Text : Opcode.Binary;
    if (opcode !== (unfinished ?? opcode)) throw new TypeError("A message's fragments must be all text or all bytes");
    this.unfinished = final ? undefined : opcode;
    if (!this.closing) this.transfer.trace?.('data-out', bytes);
    return this.queue(final | (unfinished ? Opcode.Continuation : opcode), bytes);
  }

  /** Each piece of the upload is a binary message. Returns whether there was one. */
  private queueUpload(): boolean {
    if (!this.uploading || this.closing || this.unfinished) return false;
    const piece = this.transfer.read();
    if (piece === null) this.uploading = false;
    if (!piece) return false;
    this.uploaded += piece.length;
    this.queue(FINAL | Opcode.Binary, piece);
    return true;
  }

  private drained(): void {
    const { lastPing } = this;
    this.pongWaits = false;
    this.lastPing = undefined;
    if (lastPing) this.answerPing(lastPing);
    callUser(this.transfer, 'onDrain', () => this.options.onDrain?.(this.channel));
  }

  private queue(first: number, payload: Buffer): boolean {
    return this.outbox.open && this.outbox.push(encodeFrame(first, payload, this.nextMask()));
  }

  private nextMask(): number {
    if (this.maskAt === this.masks.length) {
      this.masks = this.transfer.platform.random(MASK_POOL_BYTES);
      this.maskAt = 0;
    }
    return this.masks.readInt32LE((this.maskAt += 4) - 4);
  }
}

function limited(data: string | Uint8Array, limit: number, what: string): Buffer {
  const bytes = bytesToSend(data);
  if (bytes.length > limit) throw new TypeError(`${what} is at most ${limit} bytes (got ${bytes.length})`);
  return bytes;
}
