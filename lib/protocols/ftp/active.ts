import { Code } from '../../../include-types/index.js';
import type { Address, Dialogue, FtpActiveOptions, Listener, Transfer } from '../../../include-types/index.js';
import { messageOf, systemCode } from '../../errors/transfer-error.js';
import { ipFamily } from '../../url/ip.js';
import type { FtpControl } from './control.js';

/** Opens a port and tells the server to connect to it. */
export function* listenActively(control: FtpControl, options: FtpActiveOptions): Dialogue<Listener> {
  if (control.connection.proxy) throw control.refusal(Code.FtpPortFailed, 'active mode cannot go through a proxy');
  let opened: ListeningPort;
  try {
    opened = yield* open(control, options);
  } catch (error) {
    const refusal = control.refusal(Code.FtpPortFailed, `cannot wait for the data connection: ${messageOf(error)}`);
    throw Object.assign(refusal, { cause: error });
  }
  yield* announce(control, { ip: opened.ip, port: opened.listener.address.port });
  return opened.listener;
}

interface ListeningPort {
  readonly listener: Listener;
  /** The address to tell the server. */
  readonly ip: string;
}

function* open({ transfer, connection }: FtpControl, { address, port = 0 }: FtpActiveOptions): Dialogue<ListeningPort> {
  const own = connection.localAddress.ip;
  const [first, last] = typeof port === 'number' ? [port, port] : port;
  try {
    const listener = yield* listenInRange(transfer, address ?? own, first, last);
    return { listener, ip: listener.address.ip };
  } catch (error) {
    if (address === undefined) throw error;
  }
  // It is a host name, or an address that is not of this machine, such as that of a NAT router in front of it.
  const [ip] = ipFamily(address) === 0 ? yield* transfer.lookup(address, first, ipFamily(own)) : [address];
  return { listener: yield* listenInRange(transfer, own, first, last), ip };
}

function* listenInRange(transfer: Transfer, ip: string, first: number, last: number): Dialogue<Listener> {
  for (let port = first; ; port++) {
    try {
      return yield* transfer.listen({ ip, port });
    } catch (error) {
      if (port === last || !isPortUnavailable(error)) throw error;
    }
  }
}

function isPortUnavailable(error: unknown): boolean {
  const code = systemCode(error) ?? systemCode((error as Error).cause);
  return code === 'EADDRINUSE' || code === 'EACCES';
}

function* announce(control: FtpControl, { ip, port }: Address): Dialogue {
  const { session, options } = control;
  const ipv6 = ipFamily(ip) === 6;
  if (ipv6 || (options.eprt !== false && !session.refusesEprt)) {
    const reply = yield* control.command('EPRT', `|${ipv6 ? 2 : 1}|${ip}|${port}|`);
    if (reply.positive) return;
    if (ipv6) throw control.refusal(Code.FtpPortFailed, 'EPRT, which IPv6 needs, was refused', reply);
    session.refusesEprt = true;
  }
  const reply = yield* control.command('PORT', [...ip.split('.'), port >> 8, port & 0xff].join(','));
  if (!reply.positive) throw control.refusal(Code.FtpPortFailed, 'PORT was refused', reply);
}
