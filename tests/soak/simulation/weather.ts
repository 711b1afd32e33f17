/** What can go wrong at a host. A seed picks some of these. */
export const FAULTS = ['reset', 'close', 'stall', 'hang', 'deaf', 'die', 'swallow', 'refuse', 'lookup'];

const STALL_MS = 8000;

/** Breaks the servers of some hosts, whatever their protocol, by getting between their scripts and the network. */
export class Weather {
  /** Set once a server has been made to wait, after which a long silence is nobody's bug. */
  stalled = false;
  /** The `script` and `tls` at each `ip:port`. */
  servers = new Map();
  #troubled = new Set();

  constructor(sim, dice, faults, note) {
    Object.assign(this, { sim, dice, faults, note });
    const [serve, dial] = [sim.serve.bind(sim), sim.dial.bind(sim)];
    sim.serve = (address, script, options) => {
      const server = serve(address, this.#spoil(script), options);
      this.servers.set(`${server.ip}:${server.port}`, { script, tls: options?.tls });
      return server;
    };
    sim.dial = (from, to, script) => dial(from, to, this.#spoil(script));
  }

  /** Gives a host its addresses. Its server is to listen on the first; any other refuses or never answers. */
  place(host, number, troubled) {
    const { sim, dice } = this;
    const [ip, deadIp] = [`10.0.${number}.1`, `10.0.${number}.2`];
    if (troubled) this.#troubled.add(ip);
    sim.host(host, { ips: [ip] });
    return () => {
      const ips = dice.pick([[ip], [ip], [deadIp, ip], [ip, deadIp]]);
      if (dice.oneIn(2))
        for (const port of [80, 443]) sim.serve(`${deadIp}:${port}`, function* () {}, { connectMs: Infinity });
      sim.host(host, { ips, lookupMs: dice.below(60) });
      if (troubled) this.#spoilName(host, ips, deadIp);
    };
  }

  #spoilName(host, ips, deadIp) {
    const { sim, dice } = this;
    const fault = dice.pick(this.faults);
    const spoilt = { lookup: { ips: [] }, refuse: { ips: [deadIp] }, hang: { lookupMs: Infinity } }[fault];
    if (!spoilt) return;
    this.note(`${host}: ${fault}`);
    this.stalled ||= fault !== 'lookup';
    sim.host(host, spoilt);
    sim.setTimer(dice.below(300), () => sim.host(host, { ips, lookupMs: 5 }));
  }

  #spoil(script) {
    return (peer) => this.#host(peer, script);
  }

  *#host(peer, script) {
    if (this.#troubled.has(peer.localAddress.ip) && this.dice.oneIn(2)) yield* this.#strike(peer);
    yield* script(peer);
  }

  *#strike(peer) {
    const { sim, dice } = this;
    const fault = dice.pick(this.faults);
    const strike = () => {
      this.note(
        `server ${peer.localAddress.ip}:${peer.localAddress.port} to port ${peer.remoteAddress.port}: ${fault}`,
      );
      // The FTP server does not reply once a data connection has died ahead of its command.
      this.stalled ||= peer.localAddress.port > 1024 || peer.carriesData === true;
      if (fault === 'stall' || fault === 'hang')
        return this.#holdBack(peer, fault === 'hang' ? Infinity : dice.below(STALL_MS));
      // Where only the close marks the end of a body, no client can tell a cut from the end.
      return fault === 'reset' || peer.closeMeansWhole || (fault === 'die' && dice.oneIn(2))
        ? peer.reset()
        : peer.close();
    };
    if (fault === 'deaf') {
      this.stalled = true;
      yield* peer.sleep(dice.below(STALL_MS));
    } else if (fault === 'die') sim.setTimer(dice.below(dice.pick([50, 500, 3000])), strike);
    else if (fault === 'swallow') beforeSend(peer, dice.below(5), strike);
    else if (fault !== 'refuse' && fault !== 'lookup')
      afterBytes(peer, dice.below(dice.pick([2, 100, 400, 5000, 50_000])), strike);
  }

  /** Keeps back all that the server does, for a time. */
  #holdBack(peer, ms) {
    const held = [];
    this.stalled = true;
    for (const name of ['send', 'end', 'reset']) peer[name] = (data) => held.push(() => peer[name](data));
    if (ms === Infinity) return;
    this.sim.setTimer(ms, () => {
      for (const name of ['send', 'end', 'reset']) delete peer[name];
      for (const action of held) action();
    });
  }
}

/** Calls `strike` in place of a whole `send`, so that a request has been carried out and gets no answer. */
function beforeSend(peer, count, strike) {
  const send = peer.send.bind(peer);
  peer.send = (data) => (count-- === 0 ? strike() : send(data));
}

/** Calls `strike` in the middle of a `send`, once `count` bytes have gone. */
function afterBytes(peer, count, strike) {
  const send = peer.send.bind(peer);
  peer.send = (data) => {
    if (data.length < count) return ((count -= data.length), send(data));
    delete peer.send;
    send(data.slice(0, count));
    strike();
    peer.send(data.slice(count));
  };
}
