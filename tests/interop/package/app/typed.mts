import { asJson, batch, NodePlatform, transfer, type Batch, type BatchResult, type Multi } from 'hawser';
import { platformContract } from 'hawser/contract';
import { createHttpClient } from 'hawser/crawlee';
import { createDispatcher } from 'hawser/dispatcher';
import { fetch } from 'hawser/fetch';
import { asImage } from 'hawser/image';
import { ThreadPlatform } from 'hawser/thread';
import { multi } from './typed.cjs';

const bytes: Buffer = (await (multi satisfies Multi).transfer('x')).content;
const value: { a: number } = (await transfer('x', { content: asJson<{ a: number }>() })).content;
(await createHttpClient().sendRequest({ url: 'x', responseType: 'buffer' })).body satisfies Buffer;
// @ts-expect-error There is no such option.
await transfer('x', { followRedirect: true });
console.log(createDispatcher({ proxy: '' }).closed);
platformContract(new ThreadPlatform({ wakeDescriptor: 3 }));
console.log(bytes, value, asImage, platformContract(new NodePlatform()), fetch satisfies typeof globalThis.fetch);

const crawl = batch([{ url: 'http://a.test/', meta: { depth: 0 } }], {
  retries: 1,
  retryIf: ({ meta }) => meta.depth < 1,
});
for await (const { url, meta } of crawl) crawl.push({ url, meta: { depth: meta.depth + 1 } });
// @ts-expect-error: every item of this batch has a `meta`.
crawl.push('http://a.test/');

// A program's own stand-in for a batch needs only `push`, and its results need no `meta`.
const result: BatchResult = { url: '', item: '', attempts: 1, response: await transfer('x'), error: undefined };
export const batches: Batch[] = [
  batch(['http://a.test/']),
  {
    push() {},
    async *[Symbol.asyncIterator]() {
      yield result;
    },
  },
];
