// Servers that take a set time for each step of connecting, and answer only when told to. For each request they call
// `onRequest(name, responder)`, where the responder has `head(status, headers)`, `piece(bytes)` and `end()`.
import { serveFtp } from '../../support/sim-ftp.js';
import { httpResponse, httpScript } from '../../support/sim-http.js';
import { Http2Peer } from '../../support/sim-http2.js';

function http1(onRequest) {
  return httpScript(({ path }, peer) =>
    onRequest(path.slice(1), {
      head(status, headers) {
        const framing = { 'Content-Length': [], 'Transfer-Encoding': 'chunked' };
        peer.send(httpResponse({ status, headers: { ...headers, ...framing } }));
      },
      piece: (bytes) => peer.send(`${bytes.length.toString(16)}\r\n${bytes.toString('latin1')}\r\n`),
      end: () => peer.send('0\r\n\r\n'),
    }),
  );
}

function http2(onRequest) {
  return function* (peer) {
    const h2 = new Http2Peer(peer);
    for (yield* h2.greet(); ;) {
      const { id, path } = yield* h2.request();
      onRequest(path.slice(1), {
        head: (status, headers) => h2.headers(id, { ':status': status, ...headers }),
        piece: (bytes) => h2.send('DATA', 0, id, bytes),
        end: () => h2.send('DATA', 1, id),
      });
    }
  };
}

const web = (scheme, port, speak, alpn) => ({
  scheme,
  steps: alpn ? ['lookupMs', 'connectMs', 'greetMs'] : ['lookupMs', 'connectMs'],
  serve(sim, host, { connectMs, greetMs, failsFirst }, onRequest) {
    function* script(peer) {
      if (alpn) {
        yield* peer.sleep(greetMs);
        yield* peer.startTls({ alpn: [alpn], refuse: failsFirst && peer === server.peers[0] });
      }
      yield* speak(onRequest)(peer);
    }
    const server = sim.serve(`${host}:${port}`, script, { connectMs });
  },
});

const ftp = {
  scheme: 'ftp',
  steps: ['lookupMs', 'connectMs', 'greetMs'],
  serve(sim, host, { connectMs, greetMs, dataMs }, onRequest) {
    const replies = {
      *greeting(session) {
        yield* session.peer.sleep(greetMs);
        session.greeting();
      },
      SIZE: '500 Unknown command',
      RETR(session, name) {
        onRequest(name, {
          head: () => session.say('150 Opening'),
          piece: (bytes) => session.data.peers[0].send(bytes),
          end: () => (session.data.peers[0].close(), session.say('226 Sent')),
        });
      },
      EPSV(session) {
        session.data = sim.serve(`${host}:0`, (peer) => peer.sleep(Infinity), { connectMs: dataMs });
        session.say(`229 Passive (|||${session.data.port}|)`);
      },
    };
    const slowly = { serve: (address, script) => sim.serve(address, script, { connectMs }) };
    serveFtp(slowly, `${host}:21`, { replies });
  },
};

export const MANUAL_SERVERS = {
  http: web('http', 80, http1),
  https: web('https', 443, http1, 'http/1.1'),
  h2: web('https', 443, http2, 'h2'),
  ftp,
};
