import { Code, Defaults } from '../../../include-types/index.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import type { WriterHost } from './client.js';
import type { Codec } from './codecs/codec.js';
import type { Writer } from './writer.js';

/** The most that one step decodes, and how much is decoded before other transfers get a turn. */
const STEP_BYTES = 64 * 1024;
const TURN_BYTES = 2 * 1024 * 1024;
/** The least that a step takes from `TURN_BYTES`, so that steps with no output end a turn too. */
const LEAST_STEP_BYTES = 8 * 1024;

/** A sender that flushes after each byte sends up to 8 for it, and the fields of a gzip header can take 64 KiB. */
const ENCODED_RATIO = 8;
const ENCODED_ALLOWANCE = 128 * 1024;

/**
 * Every encoding has ways to go on for ever and give nothing: empty blocks, a name, padding, junk. This is how many
 * bytes may be spent on `decoded` bytes of a body that has this `limit`.
 */
export function mostEncodedBytes(decoded: number, limit: number): number {
  return limit + ENCODED_ALLOWANCE + decoded * ENCODED_RATIO;
}

/**
 * Stacked encodings can unfold into terabytes that the last layer turns into nothing, out of the sight of
 * `maxBodyBytes`. So the bytes between layers may be only so many more than those that come out.
 */
const INNER_ALLOWANCE = 4 * 1024 * 1024;
const INNER_RATIO = 64;

/** The output buffer that all transfers share. It is unset while in use, since a callback may run another Multi. */
let sharedScratch: Buffer | undefined;

/** One encoding, and the bytes that wait for it. The codec is made at the first byte, so an empty body is valid. */
export class Layer {
  readonly input = new ByteQueue();
  private codec: Codec | undefined = undefined;

  constructor(
    private readonly name: string,
    private readonly open: (strict: boolean) => Codec,
    private readonly strict: boolean,
  ) {}

  decode(scratch: Buffer): Buffer | undefined {
    try {
      if (this.input.length > 0) this.codec ??= this.open(this.strict);
      return this.codec?.decode(this.input, scratch);
    } catch (error) {
      throw asTransferError(error, Code.BadContentEncoding, `could not decode the body as "${this.name}"`);
    }
  }

  end(): void {
    if (this.codec?.complete(this.input) === false) {
      throw new TransferError(Code.BadContentEncoding, `the body ends in the middle of its "${this.name}" data`);
    }
    this.close();
  }

  close(): void {
    this.codec?.close();
    this.codec = undefined;
    this.input.clear();
  }
}

/** Decodes only as fast as the next stage takes the result, so what is held back is held in its compressed form. */
export class DecodingWriter implements Writer {
  private state: 'open' | 'ending' | 'ended' = 'open';
  private innerAllowance = INNER_ALLOWANCE;
  private received = 0;
  private decoded = 0;
  /** What is left of `TURN_BYTES`, and in which turn. A single read may hold thousands of chunks. */
  private budget = 0;
  private turn = -1;

  /** `layers` are in the order in which they are undone. */
  constructor(
    private readonly layers: readonly Layer[],
    private readonly next: Writer,
    private readonly transfer: WriterHost,
  ) {}

  write(chunk: Buffer): void {
    const { input } = this.layers[0];
    const borrowed = input.length === 0;
    this.received += chunk.length;
    if (borrowed) input.push(chunk);
    else input.pushCopy(chunk);
    this.decode();
    if (borrowed && input.length > 0) input.pushCopy(input.take());
  }

  end(): void {
    this.state = 'ending';
    this.drain();
  }

  drain(): boolean {
    if (this.state !== 'ended' && !this.decode()) return false;
    if (this.state === 'ending') {
      this.state = 'ended';
      for (const layer of this.layers) layer.end();
      this.next.end();
    }
    return this.next.drain();
  }

  close(): void {
    this.state = 'ended';
    for (const layer of this.layers) layer.close();
    this.next.close();
  }

  /** Returns whether all that can be decoded so far has been. */
  private decode(): boolean {
    const scratch = sharedScratch ?? Buffer.allocUnsafeSlow(STEP_BYTES);
    sharedScratch = undefined;
    const { turn } = this.transfer.reactor;
    if (turn !== this.turn) this.budget = TURN_BYTES;
    this.turn = turn;
    try {
      while (this.budget > 0) {
        if (!this.next.drain()) return false;
        if (this.step(scratch)) continue;
        this.checkEncodedSize();
        return true;
      }
      this.transfer.wake();
      return false;
    } catch (error) {
      // What follows bad data is not decoded, though the later stages may still be drained.
      this.state = 'ended';
      throw error;
    } finally {
      sharedScratch = scratch;
    }
  }

  /** Advances the last layer that can go on, so that no layer holds more than a step of the one before. */
  private step(scratch: Buffer): boolean {
    for (let at = this.layers.length - 1; at >= 0; at--) {
      const bytes = this.layers[at].decode(scratch);
      if (bytes === undefined) continue;
      this.budget -= Math.max(bytes.length, LEAST_STEP_BYTES);
      if (bytes.length > 0) this.pass(bytes, this.layers.at(at + 1));
      return true;
    }
    return false;
  }

  private pass(bytes: Buffer, inner: Layer | undefined): void {
    this.innerAllowance += inner ? -bytes.length : bytes.length * INNER_RATIO;
    if (this.innerAllowance < 0) {
      throw new TransferError(Code.BadContentEncoding, 'the encodings of the body unfold into data that holds nothing');
    }
    if (inner) return inner.input.pushCopy(bytes);
    this.decoded += bytes.length;
    this.next.write(bytes);
  }

  private checkEncodedSize(): void {
    const { received, decoded } = this;
    const limit = this.transfer.options.maxBodyBytes ?? Defaults.maxBodyBytesInMemory;
    if (received <= mostEncodedBytes(decoded, limit)) return;
    const message = `the encoded body is over its limit (maxBodyBytes): ${received} bytes have given only ${decoded}`;
    throw new TransferError(Code.FileSizeExceeded, message);
  }
}
