import { TLSSocket } from 'node:tls';
import { certificates } from '../../support/certificates.js';

/** Runs a simulator script on a real socket. It has as much of `SimPeer` as the contract's scripts use. */
export class RealPeer {
  ending;
  transcript = '';

  constructor(socket, script) {
    this.remoteAddress = { ip: socket.remoteAddress, port: socket.remotePort };
    this.use(socket);
    this.script = script(this);
    this.resume();
  }

  use(socket) {
    this.socket = socket;
    const ended = (ending) => {
      this.ending ??= ending;
      this.resume();
    };
    socket.on('readable', this.resume);
    socket.on('end', () => ended('end'));
    socket.on('error', () => ended('reset'));
  }

  resume = () => {
    if (this.script?.next().done) {
      this.script = undefined;
      this.socket.end();
    }
  };

  get backlog() {
    return this.socket.writableLength;
  }

  *read() {
    for (; ; yield) {
      const bytes = this.socket.read();
      if (bytes) this.transcript += bytes.toString('latin1');
      if (bytes || this.ending) return bytes;
    }
  }

  *sleep(ms) {
    let waiting = true;
    const wake = () => {
      waiting = false;
      this.resume();
    };
    if (ms !== Infinity) setTimeout(wake, ms);
    while (waiting) yield;
  }

  *startTls({ alpn } = {}) {
    const { key, cert } = certificates().server;
    const options = { isServer: true, key, cert, ALPNProtocols: alpn, ticketKeys: Buffer.alloc(48, 1) };
    this.socket.off('readable', this.resume);
    this.use(new TLSSocket(this.socket, { ...options, sessionIdContext: 'contract' }));
    let secure = false;
    this.socket.on('secure', () => {
      secure = true;
      this.resume();
    });
    while (!secure) yield;
  }

  send(data) {
    this.socket.write(data, 'latin1');
  }

  end() {
    this.socket.end();
  }

  reset() {
    this.socket.resetAndDestroy();
  }
}
