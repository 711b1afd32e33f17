// The servers of a simulation. Each kind has `serve(sim, host, stored, dice)`, which calls `stored(name, bytes)` for each
// upload that it takes for whole, and a `download` or an `upload` that gives the options for a body's name.
import { serveFtp } from '../../support/sim-ftp.js';
import { httpResponse, httpScript } from '../../support/sim-http.js';
import { serveHttp2 } from '../../support/sim-http2.js';
import { serveImap, servePop3, serveSmtp } from '../../support/sim-mail.js';
import { bodyOf } from './bodies.js';

const HTTP_1_STYLES = {
  counted: (body) => ({ body }),
  last: (body, peer) => (peer.send(httpResponse({ body, headers: { Connection: 'close' } })), peer.close()),
  hinted: (body, peer) => (peer.send('HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n'), { body }),
  *chunked(body, peer) {
    peer.send('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n');
    for (let at = 0, size = 7; at < body.length; at += size, size *= 5) {
      const chunk = body.subarray(at, at + size);
      peer.send(Buffer.concat([Buffer.from(`${chunk.length.toString(16)}\r\n`), chunk, Buffer.from('\r\n')]));
      yield* peer.sleep(3);
    }
    return '0\r\nChecked: yes\r\n\r\n';
  },
  unframed(body, peer) {
    peer.closeMeansWhole = true;
    peer.send('HTTP/1.1 200 OK\r\n\r\n');
    peer.send(body);
    peer.close();
  },
};

const auth = { user: 'ann', password: 'secret' };
const CHALLENGE = { status: 401, headers: { 'www-authenticate': 'Basic realm="a"' }, body: 'who?' };

/** Answers `/STYLE/NAME`, and `/go/URL` with a redirect. An upload is answered with its own body. */
function answerHttp({ method, path, headers, body }, peer, stored, styles = {}) {
  if (path.startsWith('/go/'))
    return { status: 302, headers: { location: decodeURIComponent(path.slice(4)) }, body: 'go' };
  const [, style, name] = path.split('/');
  if (style === 'guarded' && !headers.authorization) return CHALLENGE;
  if (method !== 'GET') stored(name, body, method === 'POST');
  return (styles[style] ?? HTTP_1_STYLES.counted)(bodyOf(name), peer);
}

function web(scheme, serve, options = {}) {
  const url = (host, name, dice) =>
    `${scheme}://${host}/${dice.pick(Object.keys(HTTP_1_STYLES).concat('counted', 'counted'))}/${name}`;
  return {
    serve,
    echoes: true,
    redirect: (host, to) => ({ url: `${scheme}://${host}/go/${encodeURIComponent(to)}`, followRedirects: true }),
    download: (host, name, dice) =>
      dice.oneIn(8)
        ? { url: `${scheme}://${host}/guarded/${name}`, auth: { ...auth, methods: 'any' }, ...options }
        : { url: url(host, name, dice), ...options },
    upload: (host, name, dice) => ({ url: url(host, name, dice), upload: dice.oneIn(2), ...options }),
  };
}

const http1 = (scheme, port, tls) =>
  web(scheme, (sim, host, stored) => {
    const script = httpScript((request, peer) => answerHttp(request, peer, stored, HTTP_1_STYLES));
    sim.serve(`${host}:${port}`, script, { tls });
  });

const HTTP_2_STYLES = {
  last: (body, h2) => (h2.goAway(2 ** 31 - 1), { body }),
  chunked: (body) => ({ body, trailers: { checked: 'yes' }, delayMs: 3 }),
  unframed: (body) => ({ body, headers: { 'content-length': [] } }),
};

function http2(scheme, options) {
  const serve = (sim, host, stored, dice) => {
    const settings = dice.pick([{}, { MAX_CONCURRENT_STREAMS: 1 + dice.below(3) }, { INITIAL_WINDOW_SIZE: 5000 }]);
    const answer = (request, h2) => answerHttp(request, h2, stored, HTTP_2_STYLES);
    serveHttp2(sim, `${scheme}://${host}`, answer, { settings });
  };
  return web(scheme, serve, options);
}

function ftp(scheme, port, tls) {
  const options = (host, name, dice) => ({
    url: `${scheme}://${host}/${name}`,
    startTls: tls === 'explicit' ? 'require' : undefined,
    ftp: { active: dice.oneIn(3), epsv: !dice.oneIn(4) },
  });
  const serve = (sim, host, stored) => {
    const onUpload = (path, bytes) => stored(path.slice(1), bytes, true);
    serveFtp(sim, `${host}:${port}`, { tls, read: (path) => bodyOf(path.slice(1)), onUpload });
  };
  return { serve, download: options, upload: options, redirectable: !tls };
}

/** The mail servers keep a list, so its `push` is where they say that they have stored something. */
function hearUploads({ uploads }, stored, nameOf) {
  uploads.push = (upload) => stored(nameOf(upload), upload.body, true);
}

export const KINDS = {
  http: { ...http1('http', 80, false), redirectable: true },
  https: { ...http1('https', 443, { alpn: ['http/1.1'] }), redirectable: true },
  h2: { ...http2('https'), redirectable: true },
  h2c: { ...http2('http', { httpVersion: '2-prior-knowledge' }), redirect: undefined },
  ftp: ftp('ftp', 21),
  ftpes: ftp('ftp', 21, 'explicit'),
  ftps: ftp('ftps', 990, 'implicit'),
  smtp: {
    serve: (sim, host, stored) =>
      hearUploads(serveSmtp(sim, `smtp://${host}`), stored, ({ to }) => to[0].split('@')[0]),
    upload: (host, name) => ({ url: `smtp://${host}/`, mail: { from: 'ann@a.test', to: [`${name}@b.test`] } }),
  },
  imaps: {
    serve: (sim, host, stored) =>
      hearUploads(serveImap(sim, `imaps://${host}`, bodyOf), stored, ({ mailbox }) => mailbox),
    download: (host, name) => ({ url: `imaps://${host}/${name}/;UID=1`, auth }),
    upload: (host, name) => ({ url: `imaps://${host}/${name}`, auth }),
    needsSize: true,
  },
  pop3: {
    serve: (sim, host) => servePop3(sim, `pop3://${host}`, bodyOf),
    download: (host, name) => ({ url: `pop3://${host}/${name}`, auth }),
  },
};
