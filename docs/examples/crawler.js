// node crawler.js URL... [MOST_PAGES]
// Crawls the sites of the URLs, each as its own robots.txt allows, and prints the status, URL and title of each page.
// MOST_PAGES is for each site.
import { asText, batch, Share } from 'hawser';
import { Parser } from 'htmlparser2';
import robotsParser from 'robots-parser';

const userAgent = 'example-crawler/1.0';
const args = process.argv.slice(2);
const mostPages = /^\d+$/.test(args.at(-1)) ? Number(args.pop()) : 100;

/** By origin. Until a site's `robots` have come, the links to it are kept in `early`. */
const sites = new Map();

function delayMs(origin) {
  const seconds = sites.get(origin)?.robots?.getCrawlDelay(userAgent) ?? 0.25;
  return 1000 * Math.min(Math.max(seconds, 0), 3600);
}

const crawl = batch([], {
  hostKey: (url) => new URL(url).origin,
  perHost: 2,
  hostDelayMs: delayMs,
  retries: 2,
  // A site whose robots.txt fails is left for another day.
  retryIf: ({ meta }) => (meta?.robotsOf ? false : undefined),
  defaults: {
    userAgent,
    share: new Share(),
    cookies: true,
    decompress: true,
    maxBodyBytes: 5_000_000,
    content: asText({ contentTypes: ['text/html'] }),
  },
});

function addSite(origin) {
  if (sites.has(origin)) return;
  const site = { robots: undefined, early: [], seen: new Set() };
  sites.set(origin, site);
  const content = asText({ statuses: ['2xx', '4xx'] });
  crawl.push({ url: `${origin}/robots.txt`, followRedirects: true, content, meta: { robotsOf: origin } });
}

/** RFC 9309: a site with no robots.txt allows all, and one that fails to serve it allows nothing. */
function openSite(origin, { url, response, error }) {
  if (error || response.status === 429) {
    console.error('skipped', origin, error?.message ?? 'too many requests');
    process.exitCode = 1;
    return sites.delete(origin);
  }
  const site = sites.get(origin);
  site.robots = robotsParser(url, response.status < 300 ? response.content : '');
  for (const link of site.early.splice(0)) visit(link);
}

function visit(link, base) {
  const url = URL.parse(link, base);
  const site = sites.get(url?.origin);
  if (!site) return;
  url.hash = '';
  const { robots, early, seen } = site;
  if (!robots) return early.push(url.href);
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

for (const start of args) {
  addSite(new URL(start).origin);
  visit(start);
}

for await (const result of crawl) {
  const { url, meta, response, error } = result;
  if (meta?.robotsOf) openSite(meta.robotsOf, result);
  else if (response) {
    const { title, base = url, links } = read(response.content);
    console.log(response.status, url, JSON.stringify(title.trim()));
    for (const link of links) visit(link, URL.parse(base, url) ?? url);
  } else if (error.response?.info.redirectUrl) {
    // A redirect is taken as a link, so that it too is held to the sites and to their robots.txt.
    visit(error.response.info.redirectUrl, url);
  } else console.log('failed', url, error.message);
}
