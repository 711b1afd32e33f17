import { execFile } from 'node:child_process';
import { rejects } from 'node:assert';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';

const crawl = async (...args) =>
  (await promisify(execFile)(process.execPath, ['docs/examples/crawler.js', ...args])).stdout;
const page = (title, ...links) => [
  200,
  `<title>${title}</title>${links.map((link) => `<a href="${link}">x</a>`).join('')}`,
];

/** `pages` has `[status, body, headers]` by path. */
async function site(pages) {
  const asked = [];
  const server = await httpServer((request, response) => {
    const [status, body, headers] = pages[request.url] ?? [404, ''];
    asked.push(request.url);
    response.writeHead(status, { 'Content-Type': 'text/html', ...headers }).end(body);
  });
  return { ...server, asked };
}

test('it visits each allowed page of the site once', async () => {
  const elsewhere = await site({});
  const { url, asked } = await site({
    '/robots.txt': [200, '\ufeffUser-agent: *\r\nDisallow: /private\r\nCrawl-delay: 0.01\r\n'],
    '/': page(
      'Home &amp; away',
      'a',
      '/a#part',
      '/private',
      '/old',
      '/sly',
      '/out',
      '/gone',
      '/logo',
      elsewhere.url,
      'mailto:a',
      '//[',
    ),
    '/a': [200, '<base href="/deep/"><title>A</title><a href="b">b</a><a href="/">home</a>'],
    '/deep/b': page('B'),
    '/old': [301, '', { Location: '/new' }],
    '/new': page('New'),
    '/sly': [302, '', { Location: '/private/too' }],
    '/out': [302, '', { Location: elsewhere.url }],
    '/logo': [200, 'png', { 'Content-Type': 'image/png' }],
  });
  const lines = (await crawl(url)).replaceAll(url, '').trim().split('\n').sort();
  assert.equal(lines.slice(0, 4), ['200 / "Home & away"', '200 /a "A"', '200 /deep/b "B"', '200 /new "New"']);
  assert.match(lines.slice(4).join('\n'), /^failed \/gone .*404.*\nfailed \/logo .*image\/png.*$/);
  assert.is(asked.sort().join(' '), '/ /a /deep/b /gone /logo /new /old /out /robots.txt /sly');
  assert.equal(elsewhere.asked, []);
});

test('it crawls several sites, each by its own robots.txt', async () => {
  const times = [];
  const strict = await site({
    '/robots.txt': [200, 'User-agent: *\nDisallow: /a\nCrawl-delay: 0.4'],
    '/': page('Strict', '/a'),
  });
  strict.server.on('request', () => times.push(performance.now()));
  const open = await site({
    '/robots.txt': [200, 'User-agent: *\nDisallow: /b\nCrawl-delay: 0'],
    '/': page('Open', '/a', '/b', `${strict.url}/a`, `${strict.url}/b`),
  });
  const started = performance.now();
  await crawl(strict.url, open.url);
  assert.equal(
    [strict.asked, open.asked],
    [
      ['/robots.txt', '/', '/b'],
      ['/robots.txt', '/', '/a'],
    ],
  );
  assert.ok(times[2] - started >= 800);
});

test('it needs no robots.txt, and stops at its limit', async () => {
  const { url, asked } = await site({ '/': page('Home', '/a', '/b'), '/a': page('A') });
  await crawl(url, '2');
  assert.equal(asked, ['/robots.txt', '/', '/a']);
});

test('it fetches no page of a site whose robots.txt fails', async () => {
  const { url, asked } = await site({ '/robots.txt': [500, ''], '/': page('Home') });
  await rejects(crawl(url), /500/);
  assert.equal(asked, ['/robots.txt']);
});

test.run();
