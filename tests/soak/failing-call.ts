const THROWING = {
  platform: ['random', 'lookup', 'connect', 'connected', 'localAddress', 'recv', 'send', 'shutdown', 'close'],
  tls: ['start', 'handshake'],
  listeners: ['listen', 'accept'],
  datagrams: ['open', 'sendTo', 'recvFrom'],
};

const REJECTING = {
  files: ['open', 'status', 'realPath', 'rename'],
  file: ['status', 'read', 'write', 'sync', 'close'],
};

/** Makes call number `failAt` of a SimPlatform fail with EIO. The clock, timers and watches have no way to fail. */
export class FailingCall {
  static CALLS = Object.entries({ ...THROWING, ...REJECTING })
    .flatMap(([part, names]) => names.map((name) => `${part}.${name}`))
    .concat('the answer to platform.lookup');

  /** The name of the call, once it has failed. */
  failedCall = undefined;
  error = Object.assign(new Error('EIO: on purpose'), { code: 'EIO' });
  #callsLeft;

  constructor(sim, failAt) {
    this.#callsLeft = failAt;
    const [lookup, open] = [sim.lookup.bind(sim), sim.files.open.bind(sim.files)];
    sim.lookup = (request, answer) =>
      lookup(request, (...found) =>
        this.#isDue('the answer to platform.lookup') ? answer(this.error, []) : answer(...found),
      );
    sim.files.open = async (...values) => this.#wrap(await open(...values), 'file');
    for (const part of [...Object.keys(THROWING), 'files']) this.#wrap(sim[part] ?? sim, part);
  }

  #wrap(object, part) {
    for (const name of THROWING[part] ?? REJECTING[part]) {
      const method = object[name].bind(object);
      object[name] = (...values) => {
        if (!this.#isDue(`${part}.${name}`)) return method(...values);
        // As with close(2), the descriptor is gone whatever is said.
        if (name === 'close') method(...values);
        if (part in REJECTING) return Promise.reject(this.error);
        throw this.error;
      };
    }
    return object;
  }

  #isDue(call) {
    if (--this.#callsLeft !== 0) return false;
    this.failedCall = call;
    return true;
  }
}
