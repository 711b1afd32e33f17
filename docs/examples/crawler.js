// node crawler.js URL [MOST_PAGES]
// Crawls one site as its robots.txt allows, and prints the status, the URL and the title of each page.
import { asText, batch, transfer } from 'hawser';
import { Parser } from 'htmlparser2';
import robotsParser from 'robots-parser';

const userAgent = 'example-crawler/1.0';
const start = new URL(process.argv[2]);
const mostPages = Number(process.argv[3] ?? 100);

// RFC 9309: a site with no robots.txt allows all, and one that fails to serve it allows nothing.
const rules = await transfer(new URL('/robots.txt', start), {
  userAgent,
  followRedirects: true,
  timeoutMs: 30_000,
  content: asText({ statuses: ['2xx', '4xx'] }),
});
const robots = robotsParser(`${start.origin}/robots.txt`, rules.status < 300 ? rules.content : '');

const crawl = batch([], {
  perHost: 2,
  hostDelayMs: 1000 * (robots.getCrawlDelay(userAgent) ?? 0.25),
  retries: 2,
  defaults: {
    userAgent,
    decompress: true,
    maxBodyBytes: 5_000_000,
    content: asText({ contentTypes: ['text/html'] }),
  },
});

const seen = new Set();

function visit(link, base) {
  const url = URL.parse(link, base);
  if (url?.origin !== start.origin) return;
  url.hash = '';
  if (seen.has(url.href) || seen.size >= mostPages || !robots.isAllowed(url.href, userAgent)) return;
  seen.add(url.href);
  crawl.push(url);
}

function read(html) {
  const page = { title: '', base: undefined, links: [] };
  let inTitle = false;
  new Parser({
    onopentag(name, { href }) {
      inTitle = name === 'title' && !page.title;
      if (name === 'base') page.base ??= href;
      if (name === 'a' && href) page.links.push(href);
    },
    ontext: (text) => inTitle && (page.title += text),
    onclosetag: () => (inTitle = false),
  }).end(html);
  return page;
}

visit(start.href);
for await (const { url, response, error } of crawl) {
  if (response) {
    const { title, base = url, links } = read(response.content);
    console.log(response.status, url, JSON.stringify(title.trim()));
    for (const link of links) visit(link, URL.parse(base, url) ?? url);
  } else if (error.response?.info.redirectUrl) {
    // A redirect is taken as a link, so that it too is held to the site and to robots.txt.
    visit(error.response.info.redirectUrl, url);
  } else console.log('failed', url, error.message);
}
