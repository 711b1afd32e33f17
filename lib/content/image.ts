import { Code, type Acceptance, type ContentHandler } from '../../include-types/index.js';
import { loadPeer } from '../packages/peers.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { satisfying } from '../checks/checks.js';
import { acceptanceCheck } from './acceptance.js';
import { inMemory } from './memory.js';

export interface Image {
  /** Such as `png`, `jpeg` or `webp`. It is told from the bytes, whatever the Content-Type says. */
  readonly format: string;
  readonly width: number;
  readonly height: number;
  /** 3 for RGB, 4 for RGBA. */
  readonly channels: number;
  /** One byte a channel, row by row from the top left. Of an animation, the first frame. */
  readonly pixels: Buffer;
  /** The body as it came. */
  readonly bytes: Buffer;
}

export interface AsImageOptions extends Acceptance {
  /** Limit on width times height, since a small file can hold a huge picture. Default: 67,108,864 (8,192 squared). */
  readonly maxPixels?: number;
}

/** The part of `sharp` that is used. */
type Sharp = (bytes: Buffer, options: { limitInputPixels: false }) => Pipeline;

interface Pipeline {
  metadata(): Promise<{ format: string; width: number; height: number }>;
  raw(): Pipeline;
  toBuffer(options: { resolveWithObject: true }): Promise<{ data: Buffer; info: { channels: number } }>;
}

const checkOptions = acceptanceCheck<AsImageOptions>(
  { maxPixels: satisfying('a number above 0', (value) => typeof value === 'number' && value > 0) },
  ['image/*'],
);

/** The body decoded as an image, by the optional package `sharp`. By default it accepts 2xx and `image/*`. */
export function asImage(options: AsImageOptions = {}): ContentHandler<Image> {
  const lists = checkOptions(options);
  const { maxPixels = 8192 * 8192 } = options;
  const sharp = loadPeer<Sharp>('sharp', 'asImage');
  const handler = inMemory(lists, (bytes) =>
    decode(sharp, bytes, maxPixels).catch((error) => {
      throw asTransferError(error, Code.WriteError, 'the body is not a valid image');
    }),
  );
  return { ...handler, asynchronous: true };
}

async function decode(sharp: Sharp, bytes: Buffer, maxPixels: number): Promise<Image> {
  const image = sharp(bytes, { limitInputPixels: false });
  const { format, width, height } = await image.metadata();
  if (width * height > maxPixels) {
    const message = `the image has ${width} by ${height} pixels, and the limit is ${maxPixels} (maxPixels)`;
    throw new TransferError(Code.FileSizeExceeded, message);
  }
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return { format, width, height, channels: info.channels, pixels: data, bytes };
}
