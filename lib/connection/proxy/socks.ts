import {
  Code,
  type Credentials,
  type Dialogue,
  type IpFamily,
  type ProxyServer,
} from '../../../include-types/index.js';
import { receiveExactly } from '../../dialogue/bytes.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { HostPort } from '../../url/host.js';
import { ipFamily, parseIp } from '../../url/ip.js';
import { bytesOf } from '../../wire/byte-text.js';
import { MessageBuilder } from '../../wire/builder.js';
import { isAllowed } from '../address-guard.js';
import type { Link } from '../link.js';
import type { ConnectContext } from '../reactor.js';

const CONNECT = 1;
const LONGEST_FIELD = 255;

const SOCKS4_GRANTED = 90;
/** An address of the form 0.0.0.x tells a SOCKS4a proxy that a name follows. */
const NAME_FOLLOWS = Uint8Array.of(0, 0, 0, 1);
const SOCKS4_REFUSALS: Record<number, string> = {
  91: 'request rejected or failed',
  92: 'no identd answers on this host',
  93: 'identd names another user',
};

const Method = { None: 0, Password: 2 } as const;
const AddressType = { Ipv4: 1, Name: 3, Ipv6: 4 } as const;
const PASSWORD_VERSION = 1;
const SOCKS5_REFUSALS: Record<number, string> = {
  1: 'general failure',
  2: 'not allowed by its rules',
  3: 'network unreachable',
  4: 'host unreachable',
  5: 'connection refused',
  6: 'TTL expired',
  7: 'command not supported',
  8: 'address type not supported',
};
/** The refusals that are, or may be, the network's doing, and not a rule of the proxy. */
const NETWORK_FAILURES = [SOCKS4_REFUSALS[91], ...[1, 3, 4, 5, 6].map((outcome) => SOCKS5_REFUSALS[outcome])];

/** Has a SOCKS proxy connect to `server`. After it, the connection carries that server's bytes. */
export function* socksConnect(transfer: ConnectContext, link: Link, proxy: ProxyServer, server: HostPort): Dialogue {
  const { scheme, credentials } = proxy;
  const handshake = new SocksHandshake(transfer, link, server.port);
  let { host } = server;
  if (scheme === 'socks4') host = yield* handshake.addressOf(host, 4);
  if (scheme === 'socks5') host = yield* handshake.addressOf(host);
  if (scheme.startsWith('socks4')) yield* handshake.version4(host, credentials?.user ?? '');
  else yield* handshake.version5(host, credentials);
}

class SocksHandshake {
  constructor(
    private readonly transfer: ConnectContext,
    private readonly connection: Link,
    private readonly port: number,
  ) {}

  /** The proxy is given one address and no second try, so IPv4, which every proxy reaches, comes first. */
  *addressOf(host: string, family?: IpFamily): Dialogue<string> {
    const { transfer, port } = this;
    const found = ipFamily(host) === 0 ? yield* transfer.lookup(host, port, family) : [host];
    const allowed = found.filter((ip) => isAllowed(transfer, { ip, port }));
    if (allowed.length === 0) throw new TransferError(Code.CouldNotConnect, `allowAddress refused ${found.join(', ')}`);
    const ipv4 = allowed.find((ip) => ipFamily(ip) === 4);
    if (ipv4 === undefined && family === 4) throw failure(`SOCKS4 cannot reach the IPv6 address ${allowed[0]}`);
    const ip = ipv4 ?? allowed[0];
    this.connection.addRelay({ ip, port });
    return ip;
  }

  *version4(host: string, user: string): Dialogue {
    const ipv4 = ipFamily(host) === 4 ? parseIp(host) : undefined;
    if (user.includes('\0')) throw failure('a SOCKS4 user name cannot contain a NUL');
    const request = new MessageBuilder().uint8(4).uint8(CONNECT).uint16(this.port);
    request
      .bytes(ipv4 ?? NAME_FOLLOWS)
      .bytes(field(user, 'user name'))
      .uint8(0);
    if (!ipv4) request.bytes(field(host, 'host name')).uint8(0);
    this.connection.send(request.finish());

    const [version, outcome] = yield* this.receive(8);
    if (version !== 0) throw failure('the proxy does not speak SOCKS4');
    if (outcome !== SOCKS4_GRANTED) throw this.refusal(host, SOCKS4_REFUSALS[outcome] ?? `code ${outcome}`);
  }

  /** RFC 1928. */
  *version5(host: string, credentials: Credentials | undefined): Dialogue {
    const request = this.connectRequest(host);
    const methods = credentials ? [Method.None, Method.Password] : [Method.None];
    this.connection.send(Buffer.of(5, methods.length, ...methods));
    const method = yield* this.receiveAnswer();
    if (method === Method.Password && credentials) yield* this.logIn(credentials);
    else if (method !== Method.None) {
      throw failure(`the SOCKS5 proxy wants ${credentials ? 'another kind of login than a password' : 'a login'}`);
    }

    this.connection.send(request);
    const outcome = yield* this.receiveAnswer();
    if (outcome !== 0) throw this.refusal(host, SOCKS5_REFUSALS[outcome] ?? `code ${outcome}`);
    yield* this.skipBoundAddress();
  }

  /** RFC 1929. */
  private *logIn({ user, password }: Credentials): Dialogue {
    const message = new MessageBuilder().uint8(PASSWORD_VERSION);
    message.sized(1, () => message.bytes(field(user, 'user name')));
    message.sized(1, () => message.bytes(field(password, 'password')));
    this.connection.send(message.finish());
    // Proxies differ in the version that they put first.
    const [, status] = yield* this.receive(2);
    if (status !== 0) throw failure('the SOCKS5 proxy refused the user name and password');
  }

  private connectRequest(host: string): Buffer {
    const request = new MessageBuilder().uint8(5).uint8(CONNECT).uint8(0);
    const address = parseIp(host);
    if (address) request.uint8(address.length === 4 ? AddressType.Ipv4 : AddressType.Ipv6).bytes(address);
    else request.uint8(AddressType.Name).sized(1, () => request.bytes(field(host, 'host name')));
    return request.uint16(this.port).finish();
  }

  /** The byte behind the version, with which each SOCKS5 reply starts. */
  private *receiveAnswer(): Dialogue<number> {
    const [version, answer] = yield* this.receive(2);
    if (version !== 5) throw failure('the proxy does not speak SOCKS5');
    return answer;
  }

  private *skipBoundAddress(): Dialogue {
    const [, type, firstByte] = yield* this.receive(3);
    const rest = type === AddressType.Ipv4 ? 3 : type === AddressType.Ipv6 ? 15 : firstByte;
    if (!Object.values<number>(AddressType).includes(type)) throw failure(`unknown SOCKS5 address type ${type}`);
    yield* this.receive(rest + 2);
  }

  /** The wait is bounded by `connectTimeoutMs`, since the proxy is making a connection meanwhile. */
  private *receive(size: number): Dialogue<Buffer> {
    try {
      return yield* receiveExactly(this.transfer, this.connection, size, {
        closedCode: Code.Proxy,
        deadline: Infinity,
      });
    } catch (cause) {
      if (!(cause instanceof TransferError) || cause.code !== Code.Proxy) throw cause;
      // Its `cause` tells a broken connection from a refusal.
      throw new TransferError(Code.Proxy, 'the SOCKS proxy closed the connection during its handshake', { cause });
    }
  }

  /** As with a direct connection, the error has a `cause` if the network failed. */
  private refusal(host: string, reason: string): TransferError {
    const message = `the SOCKS proxy did not connect to ${host} port ${this.port}: ${reason}`;
    return new TransferError(
      Code.Proxy,
      message,
      NETWORK_FAILURES.includes(reason) ? { cause: new Error(reason) } : undefined,
    );
  }
}

function field(text: string, what: string): Buffer {
  const bytes = bytesOf(text);
  if (bytes.length > LONGEST_FIELD) throw failure(`the ${what} is over SOCKS's limit of ${LONGEST_FIELD} bytes`);
  return bytes;
}

function failure(message: string): TransferError {
  return new TransferError(Code.Proxy, message);
}
