import { percentDecodeExactly } from '../../url/percent.js';
import { credentials, nonEmpty, headerLines } from '../arguments/values.js';
import { urlText } from '../system/bytes.js';
import { methodFlags } from './auth.js';
import { action, setOption, toggle, valued, type Flag, type FlagGroup } from './flag.js';
import { peerFlags } from './tls.js';

export const proxyFlags: FlagGroup = {
  category: 'proxy',
  title: 'Proxies',
  flags: [
    valued('-x, --proxy <[scheme://]host[:port]>', 'Use this proxy, or "" for none', (text, { options }) => {
      options.proxy = urlText(text);
      options.proxyHttpVersion = undefined;
    }),
    valued('--proxy1.0 <host[:port]>', 'Use this proxy, with HTTP/1.0 for CONNECT', (text, { options }) => {
      options.proxy = urlText(nonEmpty(text));
      options.proxyHttpVersion = '1.0';
    }),
    socksFlag('--socks4', 'socks4', 'Use this SOCKS4 proxy'),
    socksFlag('--socks4a', 'socks4a', 'Use this SOCKS4a proxy, which looks names up'),
    socksFlag('--socks5', 'socks5', 'Use this SOCKS5 proxy'),
    socksFlag('--socks5-hostname', 'socks5h', 'Use this SOCKS5 proxy, and let it look names up'),
    action('--socks5-basic', 'Use SOCKS5 passwords, as hawser always does', () => {}),
    valued('--preproxy <[scheme://]host[:port]>', 'Reach the proxy through a SOCKS proxy', (text, { options }) => {
      options.preProxy = urlText(nonEmpty(text));
    }),
    valued('--noproxy <hosts>', 'Reach these hosts directly', setOption('noProxy')),
    toggle('-p, --proxytunnel', 'Always tunnel with CONNECT', setOption('proxyTunnel')),
    valued('--proxy-header <line|@file>', 'Add a header for the proxy alone', (text, operation) => {
      const lines = headerLines(text, operation);
      operation.options.proxyHeaders = [...((operation.options.proxyHeaders ?? []) as string[]), ...lines];
    }),
    valued('-U, --proxy-user <user:password>', 'Log in to the proxy', (text, operation) => {
      // As in curl, `-U` takes percent escapes, though `-u` does not.
      const { user, password } = credentials(text);
      operation.merge('proxyAuth', {
        user: percentDecodeExactly(user),
        password: password && percentDecodeExactly(password),
      });
    }),
    ...methodFlags('proxyAuth'),
    valued('--proxy-service-name <name>', "The proxy's Kerberos service name", (text, operation) => {
      operation.merge('proxyAuth', { serviceName: nonEmpty(text) });
    }),
    ...peerFlags('proxyTls').map(inProxyForm),
    action('--proxy-tlsv1', 'Use TLS 1.0 or later with the proxy', (operation) => {
      operation.merge('proxyTls', { minVersion: '1.0' });
    }),
    toggle('--haproxy-protocol', 'Start with a PROXY protocol line', setOption('haproxy')),
    valued('--haproxy-clientip <address>', 'Start with a PROXY line that names this client', (text, { options }) => {
      options.haproxy = nonEmpty(text);
    }),
  ],
};

function inProxyForm(flag: Flag): Flag {
  const { usage } = flag;
  return { ...flag, usage: usage.replace(/^(-., )?--/, '--proxy-'), help: `As ${/--\S+/.exec(usage)}, for the proxy` };
}

function socksFlag(name: string, scheme: string, help: string): Flag {
  return valued(`${name} <host[:port]>`, help, (text, { options }) => {
    options.proxy = urlText(nonEmpty(text).includes('://') ? text : `${scheme}://${text}`);
  });
}
