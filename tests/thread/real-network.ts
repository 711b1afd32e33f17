// Runs the scripted servers of tests/support, which are written for the simulator, on real loopback sockets.
import { createSocket } from 'node:dgram';
import { connect, createServer } from 'node:net';
import { RealPeer } from '../../lib/platform/contract/real-peer.js';
import { certificates } from '../support/certificates.js';
import { listen } from '../support/servers.js';

const IP = '127.0.0.1';
/** A script expects its port at once, and Node gives one only later, so some are bound ahead. */
const SPARE_PORTS = 12;

/** The part of a `SimPeer` that those servers use. */
class ScriptedPeer {
  localAddress = { ip: IP };
  unread = '';
  secure = false;

  constructor(real) {
    this.real = real;
  }

  get ending() {
    return this.secure && this.real.ending === 'end' ? 'close-notify' : this.real.ending;
  }

  send = (data) => this.real.send(data);
  close = () => this.real.end();
  read = () => this.real.read();
  sleep = (ms) => this.real.sleep(ms);
  drain = () => [];

  *startTls() {
    yield* this.real.startTls();
    this.secure = true;
  }

  *take(size) {
    while (this.unread.length < size) yield* this.more();
    const taken = this.unread.slice(0, size);
    this.unread = this.unread.slice(size);
    return Buffer.from(taken, 'latin1');
  }

  *line() {
    while (!this.unread.includes('\r\n')) yield* this.more();
    return (yield* this.take(this.unread.indexOf('\r\n') + 2)).toString('latin1').slice(0, -2);
  }

  *more() {
    const bytes = yield* this.read();
    while (!bytes) yield;
    this.unread += bytes.toString('latin1');
  }
}

function run(socket, script, { tls } = {}) {
  function* session(real) {
    const peer = new ScriptedPeer(real);
    if (tls) yield* peer.startTls();
    yield* script(peer);
  }
  new RealPeer(socket, session, () => certificates().server);
}

async function spares(open) {
  const ready = await Promise.all(Array.from({ length: SPARE_PORTS }, open));
  return () => (open().then((spare) => ready.push(spare)), ready.shift());
}

/** Stands in for a `SimPlatform` as far as servers go. Each server gets a free port, whatever address it asks for. */
export async function realNetwork() {
  const listener = await spares(() => listen(createServer({ allowHalfOpen: true, noDelay: true })));
  const datagramSocket = await spares(async () => {
    const socket = createSocket('udp4');
    await new Promise((resolve) => socket.bind(0, IP, resolve));
    return socket;
  });
  return {
    datagramPorts: [],
    serve(_address, script, options) {
      const { server, port } = listener();
      server.on('connection', (socket) => run(socket, script, options));
      return { port, close: () => server.close() };
    },
    dial(_from, to, script) {
      run(connect({ host: to.ip, port: to.port, allowHalfOpen: true }), script);
    },
    serveDatagrams(_address, onDatagram) {
      const socket = datagramSocket();
      socket.on('message', (data, { address, port }) => onDatagram({ data, from: { ip: address, port } }));
      this.datagramPorts.push(socket.address().port);
      return { send: (data, to) => socket.send(data, to.port, to.ip) };
    },
  };
}
