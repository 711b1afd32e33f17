import { Code, transfer } from 'hawser';
import { asImage } from 'hawser/image';
import sharp from 'sharp';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { httpServer } from '../support/servers.js';

const PIXELS = Buffer.of(255, 0, 0, 0, 255, 0, 0, 0, 255, 9, 9, 9, 8, 8, 8, 7, 7, 7);
const png = await sharp(PIXELS, { raw: { width: 3, height: 2, channels: 3 } })
  .png()
  .toBuffer();

async function get(type, body, options = undefined) {
  const { url } = await httpServer((_request, response) => response.setHeader('Content-Type', type).end(body));
  return transfer(url, { content: asImage(options) });
}

test('an image gives its size, its true format and its pixels', async () => {
  const { content } = await get('image/jpeg', png);
  assert.equal(content, { format: 'png', width: 3, height: 2, channels: 3, pixels: PIXELS, bytes: png });
});

test('a page is not taken for an image, and a broken image hands back its bytes', async () => {
  await failure(get('text/html', png), Code.WriteError, /text\/html/);
  for (const bytes of [png.subarray(0, -25), Buffer.alloc(0)]) {
    assert.equal(
      (await failure(get('image/png', bytes), Code.WriteError, /not a valid image/)).response.content,
      bytes,
    );
  }
});

test('an image with too many pixels is not decoded', async () => {
  await failure(get('image/png', png, { maxPixels: 5 }), Code.FileSizeExceeded, /3 by 2 pixels.*maxPixels/);
});

test.run();
