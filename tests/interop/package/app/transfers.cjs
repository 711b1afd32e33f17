const site = JSON.parse(process.env.SITE);

/** One transfer for each thing that needs a module or a package of its own. */
module.exports = async function transfers({ asText, transfer, transferSync }) {
  const text = async (url, options) => (await transfer(url, { content: asText(), ...options })).content;
  return {
    plain: await text(`${site.plain}/`, { logger: true }),
    tls: await text(`${site.secure}/`, { tls: { ca: site.authority } }),
    thread: transferSync(`${site.secure}/`, { content: asText(), tls: { ca: site.authority } }).content,
    gzip: await text(`${site.plain}/gzip`, { decompress: true }),
    zstd: await text(`${site.plain}/zstd`, { decompress: true }),
    cookie: await text('http://a.shop.test/login', {
      cookies: true,
      followRedirects: true,
      connectTo: [site.connectTo],
    }),
    big5: await text(`${site.plain}/big5`),
  };
};
