import { Code, toFile } from 'hawser';
import { serveFtp } from '../../support/sim-ftp.js';
import { httpResponse, serveHttp } from '../../support/sim-http.js';
import { serveHttp2 } from '../../support/sim-http2.js';
import { bodyName, bodyOf } from './bodies.js';
import { Scenario } from './scenario.js';

const STARTS_MS = 200;
/** Less than the second for which transfers wait when nothing can free a descriptor. */
const LONGEST_MS = 800;
/** When all must be well again. That is sooner than any cache would forget by itself. */
const RECOVERED_MS = 8000;

const systemError = (code, call) => Object.assign(new Error(`${call} ${code}`), { code });

/** Calls `instead` in place of `object[name]` while `lacking()` is true. */
function replace(object, name, lacking, instead) {
  const usual = object[name].bind(object);
  object[name] = (...given) => (lacking() ? instead : usual)(...given);
}

function withholdDescriptors(sim, lacking, lackingFile = lacking) {
  const refuse = () => {
    throw systemError('EMFILE', 'socket');
  };
  replace(sim, 'connect', lacking, refuse);
  replace(sim.listeners, 'listen', lacking, refuse);
  replace(sim.files, 'open', lackingFile, () => Promise.reject(systemError('EMFILE', 'open')));
}

/** Each sets a shortage up, and gives the codes with which a transfer may fail while it lasts. */
const SHORTAGES = {
  descriptors({ sim, lasts }) {
    withholdDescriptors(sim, lasts);
    return [];
  },

  /** Sockets and files draw on one small stock for good, as under `ulimit -n`, and the engine is not told its size. */
  stock({ sim, random, together }) {
    const size = 2 * together + 2 + random.below(4);
    const spent = () => sim.stats().sockets + sim.stats().openFiles >= size;
    // If sockets took the last one too, and all their transfers lacked a file, one of those would have to fail.
    withholdDescriptors(sim, () => spent() || sim.stats().sockets === size - 1, spent);
    return [];
  },

  lookups({ sim, lasts }) {
    const fail = (_request, callback) => sim.setTimer(5, () => callback(systemError('EAI_AGAIN', 'getaddrinfo'), []));
    replace(sim, 'lookup', lasts, fail);
    return [Code.CouldNotResolveHost];
  },

  disk({ sim, lasts }) {
    const open = sim.files.open.bind(sim.files);
    sim.files.open = async (...given) => {
      const file = await open(...given);
      for (const name of ['write', 'sync'])
        replace(file, name, lasts, () => Promise.reject(systemError('ENOSPC', name)));
      return file;
    };
    return [Code.WriteError];
  },

  /** The connections that are open are dropped silently, as when a router forgets them. */
  route({ sim, servers }) {
    sim.setTimer(STARTS_MS, () => {
      for (const peer of servers.flatMap(({ peers }) => peers)) peer.send = () => {};
    });
    return [Code.OperationTimedOut];
  },
};

/**
 * Something is lacking for a while, with the Multi kept busy by a stream. Transfers wait or fail as the shortage
 * allows. Afterwards no trace of it may be left: all succeed, and as many at once as before.
 */
export class Shortage extends Scenario {
  #open = new Set();
  #count = 0;

  async run() {
    const { random } = this;
    this.startSimulator({ latencyMs: random.pick([0, 1, [1, 10]]), diskMs: random.pick([0, [0, 20]]) });
    const { sim } = this;
    const name = random.pick([...Object.keys(SHORTAGES), 'descriptors']);
    const lastsMs = name === 'stock' ? 1 : 1 + random.below(LONGEST_MS);
    this.lasts = () => sim.now() >= STARTS_MS && sim.now() < STARTS_MS + lastsMs;
    this.#serve();
    const allowedCodes = SHORTAGES[name](this);
    this.startMulti();
    this.note(`no ${name} from ${STARTS_MS} ms for ${lastsMs} ms`);
    // One that stays silent after a timeout is the pool's to find out. An idle one cannot be told from a sound one.
    const origins = name === 'route' ? ['https://h2.test'] : ['http://h1.test', 'https://h2.test', 'ftp://ftp.test'];

    if (!random.oneIn(4)) void this.attempt('stream', 'http://stream.test/', { onData() {} });
    if (name === 'route' || random.oneIn(2))
      void this.#fetch(random.pick(origins), name === 'route' ? [] : allowedCodes);
    for (let left = 1 + random.below(name === 'stock' ? 12 : 4); left > 0; left--) {
      sim.setTimer(STARTS_MS + 1 + random.below(lastsMs), () =>
        this.#fetch(random.pick(origins), allowedCodes, name === 'route'),
      );
    }
    await sim.sleep(RECOVERED_MS);
    for (const origin of origins) void this.#fetch(origin, [], name === 'route');
    for (let left = this.together; left > 0; left--) void this.#fetch('http://together.test', []);
    await this.untilQuiet();
    this.check(this.#open.size === 0, `transfers ${[...this.#open]} never ended`);
    await this.finish();
  }

  #serve() {
    const { sim } = this;
    const answer = ({ path }) => ({ body: bodyOf(path.slice(1)) });
    serveHttp(sim, 'http://stream.test', 'HTTP/1.1 200 OK\r\n\r\nfirst event\n');
    serveHttp(sim, 'http://h1.test', answer);
    serveFtp(sim, 'ftp.test:21', { read: (path) => answer({ path }).body });
    this.servers = [serveHttp2(sim, 'https://h2.test', answer)];
    // It answers nobody until all have asked.
    this.together = 2 + this.random.below(4);
    const waiting = [];
    serveHttp(sim, 'http://together.test', (request, peer) => {
      if (waiting.push(() => peer.send(httpResponse(answer(request)))) === this.together)
        for (const go of waiting) go();
    });
  }

  async #fetch(origin, allowedCodes, impatient) {
    const { random, sim } = this;
    const id = this.#count++;
    const name = bodyName(id, 1 + random.below(5), random);
    const path = random.oneIn(2) ? `/down/${id}` : undefined;
    const options = { content: path && toFile(path), queueTimeoutMs: 5000, stallTimeoutMs: impatient ? 1000 : 0 };
    if (origin.startsWith('ftp')) options.ftp = { active: random.oneIn(3) };
    const when = sim.now() < RECOVERED_MS ? 'in' : 'after';
    this.#open.add(id);
    const { response, error } = await this.attempt(id, `${origin}/${name}`, options);
    this.#open.delete(id);
    const content = path ? sim.files.get(path) : response.content;
    if (!error) return this.check(bodyOf(name).equals(content), `transfer ${id} succeeded with the wrong bytes`);
    this.check(
      allowedCodes.includes(error.code),
      `transfer ${id} failed ${when} the shortage, with ${error.code}: ${error.message}`,
    );
    return this.check(!path || !content, `transfer ${id} failed, yet left its file`);
  }
}
