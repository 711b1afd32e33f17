import { type CheckedOptions, Code, type ProxyServer, type Target } from '../../../include-types/index.js';
import { asTransferError } from '../../errors/transfer-error.js';
import { BoundedMap } from '../../collections/bounded-map.js';
import { onRejection } from '../../async/promises.js';
import { isExempt } from './no-proxy.js';
import { isSocks, parseProxyUrl, proxySettingError } from './proxy-url.js';

type Environment = (name: string) => string | undefined;
type Setting = Readonly<Partial<Record<'proxy' | 'preProxy' | 'user' | 'password', string>>>;

const DIRECT: readonly ProxyServer[] = [];
const variablesByScheme = new BoundedMap<string, readonly string[]>(64);
/** The same setting gives the very same list, which lets the engine keep its route. */
let last: Setting & { readonly hops: readonly ProxyServer[] } = { hops: DIRECT };

/** The proxies between here and `target`, first hop first. */
export function chooseProxies(
  target: Target,
  options: CheckedOptions,
  environment: Environment,
): readonly ProxyServer[] {
  if (options.unixSocket !== undefined) return DIRECT;
  const { preProxy, proxyAuth } = options;
  const given = typeof options.proxy === 'function' ? ask(options.proxy, target) : options.proxy;
  const proxy = given ?? (preProxy ? undefined : fromEnvironment(target.origin.scheme, environment));
  if (!proxy && !preProxy) return DIRECT;

  const noProxy = options.noProxy ?? (environment('no_proxy') || environment('NO_PROXY'));
  if (noProxy && isExempt(target.origin.host, noProxy)) return DIRECT;

  const { user, password } = proxyAuth ?? {};
  if (proxy !== last.proxy || preProxy !== last.preProxy || user !== last.user || password !== last.password) {
    const setting = { proxy, preProxy, user, password };
    last = { ...setting, hops: hopsOf(setting) };
  }
  return last.hops;
}

function hopsOf({ proxy, preProxy, user, password = '' }: Setting): ProxyServer[] {
  const hops = preProxy ? [parsePreProxy(preProxy)] : [];
  if (proxy) hops.push(parseProxyUrl(proxy, 'http'));
  const final = hops.length - 1;
  if (user !== undefined && !hops[final].credentials) hops[final] = { ...hops[final], credentials: { user, password } };
  return hops;
}

function ask(choose: (url: string) => unknown, target: Target): string | undefined {
  let answer: unknown;
  try {
    answer = choose(target.href);
  } catch (error) {
    throw asTransferError(error, Code.AbortedByCallback, 'the "proxy" function threw');
  }
  if (answer === undefined || typeof answer === 'string') return answer;
  onRejection(answer);
  throw proxySettingError(Code.BadFunctionArgument, 'the "proxy" function must return a string or undefined, at once');
}

function parsePreProxy(text: string): ProxyServer {
  const proxy = parseProxyUrl(text, 'socks4');
  if (isSocks(proxy.scheme)) return proxy;
  throw proxySettingError(Code.CouldNotConnect, `a pre-proxy must be a SOCKS proxy, not an ${proxy.scheme} one`);
}

function fromEnvironment(scheme: string, environment: Environment): string | undefined {
  let names = variablesByScheme.get(scheme);
  if (!names) variablesByScheme.set(scheme, (names = variablesFor(scheme)));
  for (const name of names) {
    const value = environment(name);
    if (value) return value;
  }
  return undefined;
}

function variablesFor(scheme: string): string[] {
  const families = scheme === 'ws' ? ['ws', 'http'] : scheme === 'wss' ? ['wss', 'https'] : [scheme];
  const names = [...families, 'all'].flatMap((family) => [`${family}_proxy`, `${family.toUpperCase()}_PROXY`]);
  // In a CGI program any client can set HTTP_PROXY, by sending a Proxy header.
  return names.filter((name) => name !== 'HTTP_PROXY');
}
