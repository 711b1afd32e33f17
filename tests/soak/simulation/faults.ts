/** What can go wrong at a host. A seed picks some of these. */
export const FAULTS = ['reset', 'close', 'stall', 'hang', 'deaf', 'die', 'swallow', 'refuse', 'lookup'];

const STALL_MS = 8000;

/** Breaks the servers of some hosts, whatever their protocol, by getting between their scripts and the network. */
export class FaultInjector {
  /** Set once a server has been made to wait, after which a long silence is nobody's bug. */
  stalled = false;
  /** The `script` and `tls` at each `ip:port`. */
  servers = new Map();
  #faulty = new Set();

  constructor(sim, random, faults, note) {
    Object.assign(this, { sim, random, faults, note });
    const [serve, dial] = [sim.serve.bind(sim), sim.dial.bind(sim)];
    sim.serve = (address, script, options) => {
      const server = serve(address, this.#withFaults(script), options);
      this.servers.set(`${server.ip}:${server.port}`, { script, tls: options?.tls });
      return server;
    };
    sim.dial = (from, to, script) => dial(from, to, this.#withFaults(script));
  }

  /** Gives a host its addresses. Its server is to listen on the first; any other refuses or never answers. */
  addHost(host, number, faulty) {
    const { sim, random } = this;
    const [ip, deadIp] = [`10.0.${number}.1`, `10.0.${number}.2`];
    if (faulty) this.#faulty.add(ip);
    sim.host(host, { ips: [ip] });
    return () => {
      const ips = random.pick([[ip], [ip], [deadIp, ip], [ip, deadIp]]);
      if (random.oneIn(2))
        for (const port of [80, 443]) sim.serve(`${deadIp}:${port}`, function* () {}, { connectMs: Infinity });
      sim.host(host, { ips, lookupMs: random.below(60) });
      if (faulty) this.#breakName(host, ips, deadIp);
    };
  }

  #breakName(host, ips, deadIp) {
    const { sim, random } = this;
    const fault = random.pick(this.faults);
    const broken = { lookup: { ips: [] }, refuse: { ips: [deadIp] }, hang: { lookupMs: Infinity } }[fault];
    if (!broken) return;
    this.note(`${host}: ${fault}`);
    this.stalled ||= fault !== 'lookup';
    sim.host(host, broken);
    sim.setTimer(random.below(300), () => sim.host(host, { ips, lookupMs: 5 }));
  }

  #withFaults(script) {
    return (peer) => this.#run(peer, script);
  }

  *#run(peer, script) {
    if (this.#faulty.has(peer.localAddress.ip) && this.random.oneIn(2)) yield* this.#plantFault(peer);
    yield* script(peer);
  }

  *#plantFault(peer) {
    const { sim, random } = this;
    const fault = random.pick(this.faults);
    const inject = () => {
      this.note(
        `server ${peer.localAddress.ip}:${peer.localAddress.port} to port ${peer.remoteAddress.port}: ${fault}`,
      );
      // The FTP server does not reply once a data connection has died ahead of its command.
      this.stalled ||= peer.localAddress.port > 1024 || peer.carriesData === true;
      if (fault === 'stall' || fault === 'hang')
        return this.#holdBack(peer, fault === 'hang' ? Infinity : random.below(STALL_MS));
      // Where only the close marks the end of a body, no client can tell a cut from the end.
      return fault === 'reset' || peer.closeMeansWhole || (fault === 'die' && random.oneIn(2))
        ? peer.reset()
        : peer.close();
    };
    if (fault === 'deaf') {
      this.stalled = true;
      yield* peer.sleep(random.below(STALL_MS));
    } else if (fault === 'die') sim.setTimer(random.below(random.pick([50, 500, 3000])), inject);
    else if (fault === 'swallow') beforeSend(peer, random.below(5), inject);
    else if (fault !== 'refuse' && fault !== 'lookup')
      afterBytes(peer, random.below(random.pick([2, 100, 400, 5000, 50_000])), inject);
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

/** Calls `inject` in place of a whole `send`, so that a request has been carried out and gets no answer. */
function beforeSend(peer, count, inject) {
  const send = peer.send.bind(peer);
  peer.send = (data) => (count-- === 0 ? inject() : send(data));
}

/** Calls `inject` in the middle of a `send`, once `count` bytes have gone. */
function afterBytes(peer, count, inject) {
  const send = peer.send.bind(peer);
  peer.send = (data) => {
    if (data.length < count) return ((count -= data.length), send(data));
    delete peer.send;
    send(data.slice(0, count));
    inject();
    peer.send(data.slice(count));
  };
}
