import { posix } from 'node:path';

/**
 * An FTP server on the simulator, at `host:port`. Gives `{ ip, port, peers, files, directories, commands, dataPeers }`.
 *
 * - `files`: contents by absolute path, which uploads add to. `read(path)` is asked for any other path.
 * - `onUpload(path, bytes)` hears of each upload that ended in good order.
 * - `replies`: by verb, or `greeting`. A string is sent in place of the usual answer. A generator is called with
 *   `(session, argument)`, and may go on to the usual one, as in `yield* session.RETR(argument)`.
 * - `tls`: `'implicit'`, or `'explicit'` to accept AUTH TLS.
 */
export function serveFtp(sim, address, { files = {}, read, onUpload, replies = {}, tls, password } = {}) {
  const site = {
    files: new Map(Object.entries(files).map(([path, content]) => [path, Buffer.from(content)])),
    directories: new Set(['/', ...Object.keys(files).flatMap(parentsOf)]),
    commands: [],
    dataPeers: [],
  };
  const settings = { read, onUpload, replies, tls, password };
  const script = (peer) => new FtpServerSession(sim, peer, site, settings).run();
  return { ...sim.serve(address, script, { tls: tls === 'implicit' }), ...site };
}

function parentsOf(path) {
  const parent = posix.dirname(path);
  return parent === '/' ? [] : [parent, ...parentsOf(parent)];
}

const FIXED = { USER: '331 Password?', TYPE: '200 Set', PBSZ: '200 Set', NOOP: '200 Done', PRET: '200 Noted' };
const PIECE_BYTES = 16 * 1024;

class FtpServerSession {
  directory = '/';
  offset = 0;
  protectsData = false;
  /** Given a script, runs it on the data connection that was last arranged. */
  useData = undefined;

  constructor(sim, peer, site, settings) {
    Object.assign(this, { sim, peer, site, settings });
  }

  say(line) {
    this.peer.send(`${line}\r\n`);
  }

  *run() {
    yield* this.answer('greeting', '');
    for (;;) {
      const line = yield* this.peer.line();
      this.site.commands.push(line);
      const [verb, ...words] = line.split(' ');
      yield* this.answer(verb, words.join(' '));
    }
  }

  *answer(verb, argument) {
    const reply = this.settings.replies[verb] ?? FIXED[verb];
    if (typeof reply === 'string') this.say(reply);
    else if (reply) yield* reply(this, argument) ?? [];
    else if (/^([A-Z]+|greeting)$/.test(verb) && this[verb]) yield* this[verb](argument) ?? [];
    else this.say('500 Unknown command');
  }

  path = (name) => posix.resolve(this.directory, Buffer.from(name, 'latin1').toString());
  content = (name) => this.site.files.get(this.path(name)) ?? this.settings.read?.(this.path(name));

  greeting = () => this.say('220 Ready');
  PASS = (given) => this.say(given === (this.settings.password ?? given) ? '230 Welcome' : '530 Login incorrect');
  PWD = () => this.say(`257 "${this.directory}"`);
  ABOR = () => this.say('225 Nothing to abort');
  MDTM = (name) => this.say(this.content(name) ? '213 20200102030405' : '550 No such file');
  SIZE = (name) => this.say(this.content(name) ? `213 ${this.content(name).length}` : '550 No such file');
  DELE = (name) => this.say(this.site.files.delete(this.path(name)) ? '250 Deleted' : '550 No such file');
  EPSV = () => this.say(`229 Passive (|||${this.listen()}|)`);
  APPE = (name) => this.STOR(name, this.content(name));
  LIST = (name) =>
    this.sendData(
      this.namesIn(name)
        .map((each) => `-rw-r--r-- ${each}\r\n`)
        .join(''),
    );
  NLST = (name) =>
    this.sendData(
      this.namesIn(name)
        .map((each) => `${each}\r\n`)
        .join(''),
    );

  QUIT() {
    this.say('221 Goodbye');
    this.peer.close();
  }

  *AUTH(mechanism) {
    if (this.settings.tls !== 'explicit' || mechanism !== 'TLS') return this.say('504 Not that');
    this.say('234 Go on');
    yield* this.peer.startTls();
  }

  PROT(level) {
    this.protectsData = level === 'P';
    this.say('200 Set');
  }

  CWD(name) {
    if (!this.site.directories.has(this.path(name))) return this.say('550 No such directory');
    this.directory = this.path(name);
    this.say('250 Changed');
  }

  MKD(name) {
    this.site.directories.add(this.path(name));
    this.say('257 Made');
  }

  REST(offset) {
    this.offset = Number(offset);
    this.say('350 Noted');
  }

  PASV(_argument, ip = this.peer.localAddress.ip) {
    const port = this.listen();
    this.say(`227 Passive (${ip.replaceAll('.', ',')},${port >> 8},${port & 255})`);
  }

  EPRT(argument) {
    const [, , ip, port] = argument.split('|');
    this.useData = (script) => this.sim.dial({ ...this.peer.localAddress, port: 20 }, { ip, port: +port }, script);
    this.say('200 Will connect');
  }

  PORT(argument) {
    const numbers = argument.split(',').map(Number);
    this.EPRT(`|1|${numbers.slice(0, 4).join('.')}|${numbers[4] * 256 + numbers[5]}|`);
  }

  *RETR(name) {
    const content = this.content(name)?.slice(this.offset);
    this.offset = 0;
    if (content === undefined) this.say('550 No such file');
    else yield* this.sendData(content, `150 Opening (${content.length} bytes)`);
  }

  *STOR(name, start = Buffer.alloc(0)) {
    const pieces = [start];
    const { protectsData } = this;
    const whole = yield* this.transfer('150 Send it', function* (data) {
      for (let piece; (piece = yield* data.read());) pieces.push(piece);
      return protectsData ? data.ending === 'close-notify' : data.ending !== 'reset';
    });
    if (!whole) return this.say('426 The upload was cut');
    this.site.files.set(this.path(name), Buffer.concat(pieces));
    this.settings.onUpload?.(this.path(name), Buffer.concat(pieces));
    this.say('226 Stored');
  }

  namesIn(name) {
    const paths = [...this.site.files.keys()].filter((path) => posix.dirname(path) === this.path(name));
    return paths.map((path) => posix.basename(path));
  }

  *sendData(content, opening = '150 Here it comes', closing = '226 Sent') {
    const whole = yield* this.transfer(opening, function* (data) {
      for (let at = 0; at < content.length; at += PIECE_BYTES) {
        data.send(content.slice(at, at + PIECE_BYTES));
        yield* data.drain();
      }
      return true;
    });
    this.say(whole ? closing : '426 The connection was closed');
  }

  /** Says `opening` and runs `script` on the data connection. Gives its result, or `undefined` if it was stopped. */
  *transfer(opening, script) {
    const { site, protectsData, peer } = this;
    let result;
    let finished = false;
    this.say(opening);
    this.useData(function* (data) {
      site.dataPeers.push(data);
      try {
        if (protectsData) yield* data.startTls();
        result = yield* script(data);
      } finally {
        finished = true;
      }
    });
    yield* waitUntil(peer, () => finished);
    return result;
  }

  listen() {
    const { ip } = this.peer.localAddress;
    let given;
    const server = this.sim.serve(`${ip.includes(':') ? `[${ip}]` : ip}:0`, function* (data) {
      server.close();
      yield* waitUntil(data, () => given);
      if (given) yield* given(data);
    });
    this.useData = (script) => (given = script);
    return server.port;
  }
}

/** A script cannot wait for another, so it looks at growing intervals, and in the end gives up. */
function* waitUntil(peer, condition) {
  for (let waited = 0; !condition() && peer.ending !== 'reset' && waited < 1e9;) {
    const step = 1 + waited / 8;
    yield* peer.sleep(step);
    waited += step;
  }
}
