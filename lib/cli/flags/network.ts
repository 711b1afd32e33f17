import { splitOnce } from '../../wire/split.js';
import { nonEmpty, portNumber, wholeNumber } from '../arguments/values.js';
import { action, setOperation, setOption, toggle, valued, type FlagGroup } from './flag.js';

export const networkFlags: FlagGroup = {
  category: 'connection',
  title: 'Addresses, DNS and connections',
  flags: [
    action('-4, --ipv4', 'Look names up for IPv4 alone', ({ options }) => (options.ipVersion = 4)),
    action('-6, --ipv6', 'Look names up for IPv6 alone', ({ options }) => (options.ipVersion = 6)),
    valued('--resolve <host:port:address>', 'Use this address in place of a look-up', (text, { options }) => {
      options.resolve = [...(options.resolve ?? []), nonEmpty(text)];
    }),
    valued('--connect-to <host:port:host:port>', 'Connect to another host and port', (text, { options }) => {
      options.connectTo = [...(options.connectTo ?? []), nonEmpty(text)];
    }),
    valued('--unix-socket <path>', 'Connect to a Unix socket', setOption('unixSocket', nonEmpty)),
    valued('--abstract-unix-socket <name>', 'Connect to an abstract Unix socket', (text, { options }) => {
      options.unixSocket = `\0${nonEmpty(text)}`;
    }),
    valued('--interface <name|address>', 'Connect from this interface or address', (text, { options }) => {
      options.localAddress = nonEmpty(text.replace(/^(if|host)!|^ifhost![^!]*!/, ''));
    }),
    valued('--local-port <port[-port]>', 'Connect from a port in this range', (text, { options }) => {
      const [first, last = first] = splitOnce(text.replaceAll(' ', ''), '-');
      const least = portNumber(first);
      options.localPort = least === 0 ? undefined : [least, portNumber(last, least)];
    }),
    valued('--happy-eyeballs-timeout-ms <ms>', 'The head start of each address (200)', (text, { options }) => {
      options.happyEyeballsMs = wholeNumber(text);
    }),
    valued('--dns-servers <addresses>', 'Ask these DNS servers', (text, operation) => {
      operation.merge('dns', { servers: nonEmpty(text).split(',') });
    }),
    valued('--doh-url <url>', 'Look names up over HTTPS', (text, operation) => {
      operation.merge('dns', { dohUrl: text || undefined });
    }),
    toggle('--doh-insecure', "Do not check the DoH server's certificate", (on, operation) => {
      operation.merge('dns', { dohVerify: !on });
    }),
    valued('--keepalive-time <seconds>', 'The silence before TCP keep-alive probes (60)', (text, { options }) => {
      const seconds = wholeNumber(text, 0, 2 ** 31 - 1);
      options.tcpKeepAliveMs = seconds === 0 ? undefined : seconds * 1000;
    }),
    toggle('--no-keepalive', 'Send no TCP keep-alive probes', setOperation('keepAlive')),
    toggle('--tcp-nodelay', 'Send small packets at once (the default)', setOption('tcpNoDelay')),
  ],

  finalize({ options, keepAlive }, previous): void {
    if (!keepAlive) options.tcpKeepAliveMs = 0;
    // As in curl, an entry of `--resolve` outlasts `--next`, until another replaces it or `-host:port` removes it.
    const hostPortOf = (entry: string): string =>
      /^[-+]?((?:\[.*?\]|[^:]*):[^:]*)/.exec(entry.toLowerCase())?.[1] ?? entry;
    let entries = previous?.options.resolve ?? [];
    for (const entry of options.resolve ?? []) {
      entries = entries.filter((earlier) => hostPortOf(earlier) !== hostPortOf(entry));
      if (!entry.startsWith('-')) entries = [...entries, entry.replace(/^\+/, '')];
    }
    options.resolve = entries.length > 0 ? entries : undefined;
  },
};
