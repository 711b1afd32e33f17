const { readFileSync, statSync } = require('node:fs');
const { readFile } = require('node:fs/promises');
const { pathToFileURL } = require('node:url');
const transfers = require('./transfers.cjs');

const site = JSON.parse(process.env.SITE);

/** The same tests for Jest and Vitest. `load` gives an entry of the package, and `clock` is `jest` or `vi`. */
module.exports = function runnerCases({ test, expect, clock, load }) {
  test('a transfer completes under fake timers that came before the package, and after them', async () => {
    clock.useFakeTimers();
    const { transfer } = await load('hawser');
    expect((await transfer(site.plain)).status).toBe(200);
    clock.useRealTimers();
    expect((await transfer(site.plain)).status).toBe(200);
  });

  test('timeouts, retries, fetch and the simulator go on under fake timers', async () => {
    clock.useFakeTimers();
    const { batch, Multi, transfer } = await load('hawser');
    await expect(transfer(`${site.plain}/silent`, { timeoutMs: 20 })).rejects.toMatchObject({ code: 28 });
    const results = [];
    for await (const { attempts } of batch([`${site.plain}/busy`], { retries: 1, retryDelayMs: 5 }))
      results.push(attempts);
    expect(results).toEqual([2]);
    expect(await (await (await load('hawser/fetch')).fetch(site.plain)).text()).toBe('hello');
    const simulated = new Multi({ platform: new (await load('hawser/sim')).SimPlatform() });
    await expect(simulated.transfer('http://missing.test/')).rejects.toMatchObject({ code: 6 });
    clock.useRealTimers();
  });

  test('every package loads', async () => {
    const all = { ...(await load('hawser')), ...(await load('hawser/thread')) };
    expect(await transfers(all)).toMatchObject({ thread: 'hello', zstd: 'zzzzz', cookie: 'id=7', big5: '\u43f0' });
  });

  test("Node's URL and URLSearchParams are recognised where the globals are others, as under jsdom", async () => {
    const { toFile, transfer } = await load('hawser');
    const { URL, URLSearchParams } = globalThis;
    const [file, body] = [pathToFileURL(`${__filename}.saved`), new URLSearchParams({ a: '1' })];
    Object.assign(globalThis, { URL: class extends URL {}, URLSearchParams: class extends URLSearchParams {} });
    try {
      expect((await transfer(site.plain, { body, content: toFile(file) })).info.bytesUploaded).toBe(3);
    } finally {
      Object.assign(globalThis, { URL, URLSearchParams });
    }
  });

  test("a date, an error, bytes and a promise from Node's core are recognised", async () => {
    const { transfer } = await load('hawser');
    const modifiedSince = statSync(__filename).mtime;
    const { content } = await transfer(`${site.plain}/since`, { timeCondition: { modifiedSince } });
    expect(String(content)).toBe(modifiedSince.toUTCString());
    await expect(transfer(site.plain, { onData: () => readFile('missing') })).rejects.toThrow(/ENOENT/);
    await expect(transfer(site.plain, { body: { path: 'missing' } })).rejects.toThrow(/ENOENT|no such file/);
    const ca = new TextEncoder().encode(readFileSync(site.authority, 'utf8'));
    expect((await transfer(site.secure, { tls: { ca }, body: ca.buffer })).status).toBe(200);
  });
};
