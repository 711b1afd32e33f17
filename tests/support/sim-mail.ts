// Mail servers for the simulator. Each takes any login, and gives the server with the `uploads` that it has stored.
// `bodyOf` gives a buffer, latin1 text, or `undefined` for "no such message".

const latin1 = (body) => Buffer.from(body, 'latin1').toString('latin1');

function serve(sim, origin, ports, script, options) {
  const { protocol, hostname, port } = new URL(origin);
  const tls = protocol.endsWith('s:');
  const uploads = [];
  const address = `${hostname}:${port || ports[Number(tls)]}`;
  return { ...sim.serve(address, (peer) => script(peer, uploads), { tls, ...options }), uploads };
}

/** Each upload is `{ from, to, body }`. A recipient that starts with `nobody` is refused. */
export function serveSmtp(sim, origin, options = {}) {
  function* script(peer, uploads) {
    peer.send('220 ready\r\n');
    for (let from, to, line; (line = yield* peer.line()) !== 'QUIT';) {
      const address = /<(.*)>/.exec(line)?.[1];
      if (line.startsWith('MAIL')) [from, to] = [address, []];
      else if (line.startsWith('RCPT') && !address.startsWith('nobody')) to.push(address);
      else if (line === 'DATA') {
        peer.send('354 go on\r\n');
        let text = '';
        while ((line = yield* peer.line()) !== '.') text += `${line}\r\n`;
        uploads.push({ from, to, body: Buffer.from(text.replace(/(?<=^|\n)\./g, ''), 'latin1') });
      }
      peer.send(address?.startsWith('nobody') ? '550 no such user\r\n' : '250 fine\r\n');
    }
    peer.send('221 bye\r\n');
  }
  return serve(sim, origin, [25, 465], script, options);
}

/** `imap://host/NAME/;UID=1` gives `bodyOf('NAME')`. Each upload is `{ mailbox, body }`. */
export function serveImap(sim, origin, bodyOf, options = {}) {
  function* script(peer, uploads) {
    peer.send('* OK ready\r\n');
    for (let selected, verb; verb !== 'LOGOUT';) {
      const words = (yield* peer.line()).split(' ');
      verb = words[1];
      const body = verb === 'UID' || verb === 'FETCH' ? bodyOf(selected) : undefined;
      if (body !== undefined) peer.send(`* 1 FETCH (BODY[] {${body.length}}\r\n${latin1(body)})\r\n`);
      if (verb === 'SELECT') selected = words[2];
      if (verb === 'APPEND') {
        peer.send('+ go on\r\n');
        const message = yield* peer.take(Number(words.at(-1).slice(1, -1)));
        yield* peer.line();
        uploads.push({ mailbox: words[2], body: message });
      }
      peer.send(`${words[0]} OK done\r\n`);
    }
  }
  return serve(sim, origin, [143, 993], script, options);
}

/** `pop3://host/NAME` gives `bodyOf('NAME')`, which must be empty or end with CRLF. */
export function servePop3(sim, origin, bodyOf, options = {}) {
  function* script(peer) {
    peer.send('+OK ready\r\n');
    for (let verb, name; verb !== 'QUIT';) {
      [verb, name] = (yield* peer.line()).split(' ');
      const body = verb === 'RETR' ? bodyOf(name) : undefined;
      if (body !== undefined) peer.send(`+OK\r\n${latin1(body).replace(/(?<=^|\r\n)\./g, '..')}.\r\n`);
      else peer.send(verb === 'RETR' || verb === 'CAPA' ? '-ERR no\r\n' : '+OK\r\n');
    }
  }
  return serve(sim, origin, [110, 995], script, options);
}
