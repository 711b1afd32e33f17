import { Code, type ProxyServer, type Target } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecodeExactly, percentDecodeText } from '../../url/percent.js';
import { TargetParser } from '../../url/target.js';
import { BoundedMap } from '../../collections/bounded-map.js';

type ProxyScheme = ProxyServer['scheme'];

const SCHEMES = new Map<string, ProxyScheme>([
  ['http', 'http'],
  ['https', 'https'],
  ['socks', 'socks4'],
  ['socks4', 'socks4'],
  ['socks4a', 'socks4a'],
  ['socks5', 'socks5'],
  ['socks5h', 'socks5h'],
]);

const parser = new TargetParser((scheme) => (scheme === 'https' ? 443 : 1080));
const parsed = new BoundedMap<string, ProxyServer>(256, { maxBytes: 1024 * 1024, sizeOf: (url) => url.length });

export function isSocks(scheme: ProxyScheme): boolean {
  return scheme !== 'http' && scheme !== 'https';
}

/** No error quotes `text`, which may hold a password. */
export function parseProxyUrl(text: string, defaultScheme: ProxyScheme): ProxyServer {
  const url = text.includes('://') ? text : `${defaultScheme}://${text}`;
  let proxy = parsed.get(url);
  if (!proxy) parsed.set(url, (proxy = toProxyServer(parseTarget(url))));
  return proxy;
}

/** An error in the choice of a proxy, which the engine has no hop to blame for yet. */
export function proxySettingError(code: Code, message: string): TransferError {
  return Object.assign(new TransferError(code, message), { fromProxy: true });
}

function parseTarget(url: string): Target {
  try {
    return parser.parse(url, {});
  } catch {
    throw proxySettingError(
      Code.CouldNotResolveProxy,
      'the proxy is not given as [scheme://][user:password@]host[:port]',
    );
  }
}

function toProxyServer({ origin, user, password, path }: Target): ProxyServer {
  const scheme = SCHEMES.get(origin.scheme);
  if (!scheme) {
    const message = `a proxy's scheme is one of ${[...SCHEMES.keys()].join(', ')}, and not "${origin.scheme}"`;
    throw proxySettingError(Code.CouldNotConnect, message);
  }
  const hasLogin = user !== undefined || password !== undefined;
  return {
    scheme,
    host: origin.host,
    port: origin.port,
    credentials: hasLogin
      ? { user: percentDecodeExactly(user ?? ''), password: percentDecodeExactly(password ?? '') }
      : undefined,
    unixSocket: isSocks(scheme) && origin.host === 'localhost' && path !== '/' ? percentDecodeText(path) : undefined,
  };
}
