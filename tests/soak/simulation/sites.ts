// The servers of a simulation. Each kind has `serve(sim, host, stored, random)`, which calls `stored(name, bytes)` for
// each upload that it takes for whole, and a `download` or an `upload` that gives the options for a body's name.
import { constants, gzipSync } from 'node:zlib';
import { serveFtp } from '../../support/sim-ftp.js';
import { httpResponse, httpScript } from '../../support/sim-http.js';
import { serveHttp2 } from '../../support/sim-http2.js';
import { serveImap, servePop3, serveSmtp } from '../../support/sim-mail.js';
import { bodyOf } from './bodies.js';

const chunkOf = (bytes) => Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from('\r\n')]);

/** The head of a response whose length is not told. */
const openHead = (headers) => httpResponse({ headers: { ...headers, 'Content-Length': [] } });

function* sendChunked({ body, headers }, peer) {
  peer.send(openHead({ ...headers, 'Transfer-Encoding': 'chunked' }));
  for (let at = 0, size = 7; at < body.length; at += size, size *= 5) {
    peer.send(chunkOf(body.subarray(at, at + size)));
    yield* peer.sleep(3);
  }
}

const HTTP_1_STYLES = {
  counted: (answer) => answer,
  last({ body, headers }, peer) {
    peer.send(httpResponse({ body, headers: { ...headers, Connection: 'close' } }));
    peer.close();
  },
  hinted: (answer, peer) => (peer.send('HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n'), answer),
  *chunked(answer, peer) {
    yield* sendChunked(answer, peer);
    return '0\r\nChecked: yes\r\n\r\n';
  },
  unframed({ body, headers }, peer) {
    peer.closeMeansWhole = true;
    peer.send(openHead(headers));
    peer.send(body);
    peer.close();
  },
  endless: sendChunked,
};

const HTTP_2_STYLES = {
  last: (answer, h2) => (h2.goAway(2 ** 31 - 1), answer),
  chunked: (answer) => ({ ...answer, trailers: { checked: 'yes' }, delayMs: 3 }),
  unframed: ({ body, headers }) => ({ body, headers: { ...headers, 'content-length': [] } }),
  endless: (answer) => ({ ...HTTP_2_STYLES.unframed(answer), endless: true }),
};

const STYLES_THAT_END = ['counted', 'counted', 'counted', 'last', 'hinted', 'chunked', 'unframed'];

const auth = { user: 'ann', password: 'secret' };
const CHALLENGE = { status: 401, headers: { 'www-authenticate': 'Basic realm="a"' }, body: 'who?' };

/** Answers `/STYLE/NAME`, and `/go/URL` with a redirect. An upload is answered with its own body. */
function answerHttp({ method, path, headers, body }, peer, stored, styles = {}) {
  if (path.startsWith('/go/'))
    return { status: 302, headers: { location: decodeURIComponent(path.slice(4)) }, body: 'go' };
  const [, style, name] = path.split('/');
  if (style === 'guarded' && !headers.authorization) return CHALLENGE;
  if (method !== 'GET') stored(name, body, { onlyOnce: method === 'POST' });
  const answer = headers['accept-encoding'] ? zipped(bodyOf(name), style === 'endless') : { body: bodyOf(name) };
  return (styles[style] ?? HTTP_1_STYLES.counted)(answer, peer);
}

function zipped(body, endless) {
  const finishFlush = endless ? constants.Z_SYNC_FLUSH : constants.Z_FINISH;
  return { body: gzipSync(body, { level: 1, memLevel: 4, finishFlush }), headers: { 'content-encoding': 'gzip' } };
}

function web(scheme, serve, options = {}) {
  const url = (host, style, name) => `${scheme}://${host}/${style}/${name}`;
  return {
    serve,
    echoes: true,
    redirect: (host, to) => ({ url: `${scheme}://${host}/go/${encodeURIComponent(to)}`, followRedirects: true }),
    download(host, name, random, { endless, zipped }) {
      const style = endless ? 'endless' : random.pick([...STYLES_THAT_END, 'guarded']);
      const login = style === 'guarded' && { auth: { ...auth, methods: 'any' } };
      return { url: url(host, style, name), decompress: zipped, ...login, ...options };
    },
    upload: (host, name, random) => ({
      url: url(host, random.pick(STYLES_THAT_END), name),
      upload: random.oneIn(2),
      ...options,
    }),
  };
}

const http1 = (scheme, port, tls) =>
  web(scheme, (sim, host, stored) => {
    const script = httpScript((request, peer) => answerHttp(request, peer, stored, HTTP_1_STYLES));
    sim.serve(`${host}:${port}`, script, { tls });
  });

function http2(scheme, options) {
  const serve = (sim, host, stored, random) => {
    const settings = random.pick([{}, { MAX_CONCURRENT_STREAMS: 1 + random.below(3) }, { INITIAL_WINDOW_SIZE: 5000 }]);
    const answer = (request, h2) => answerHttp(request, h2, stored, HTTP_2_STYLES);
    serveHttp2(sim, `${scheme}://${host}`, answer, { settings });
  };
  return web(scheme, serve, options);
}

function ftp(scheme, port, tls) {
  const options = (host, name, random) => ({
    url: `${scheme}://${host}/${name}`,
    startTls: tls === 'explicit' ? 'require' : undefined,
    ftp: { active: random.oneIn(3), epsv: !random.oneIn(4) },
  });
  const serve = (sim, host, stored) => {
    const onUpload = (path, bytes) => stored(path.slice(1), bytes, { onlyOnce: true });
    serveFtp(sim, `${host}:${port}`, { tls, read: (path) => bodyOf(path.slice(1)), onUpload });
  };
  return { serve, download: options, upload: options, redirectable: !tls };
}

/** The mail servers have no callback for an upload, so this replaces the `push` of their list. */
function reportUploads({ uploads }, stored, nameOf) {
  uploads.push = (upload) => stored(nameOf(upload), upload.body, { onlyOnce: true });
}

export const KINDS = {
  http: { ...http1('http', 80), redirectable: true },
  https: { ...http1('https', 443, { alpn: ['http/1.1'] }), redirectable: true },
  h2: { ...http2('https'), redirectable: true },
  h2c: { ...http2('http', { httpVersion: '2-prior-knowledge' }), redirect: undefined },
  ftp: ftp('ftp', 21),
  ftpes: ftp('ftp', 21, 'explicit'),
  ftps: ftp('ftps', 990, 'implicit'),
  smtp: {
    serve: (sim, host, stored) =>
      reportUploads(serveSmtp(sim, `smtp://${host}`), stored, ({ to }) => to[0].split('@')[0]),
    upload: (host, name) => ({ url: `smtp://${host}/`, mail: { from: 'ann@a.test', to: [`${name}@b.test`] } }),
  },
  imaps: {
    serve: (sim, host, stored) =>
      reportUploads(serveImap(sim, `imaps://${host}`, bodyOf), stored, ({ mailbox }) => mailbox),
    download: (host, name) => ({ url: `imaps://${host}/${name}/;UID=1`, auth }),
    upload: (host, name) => ({ url: `imaps://${host}/${name}`, auth }),
    needsSize: true,
  },
  pop3: {
    serve: (sim, host) => servePop3(sim, `pop3://${host}`, bodyOf),
    download: (host, name) => ({ url: `pop3://${host}/${name}`, auth }),
  },
};
