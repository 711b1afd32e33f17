import type { Connection } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';

/** Sends the line of version 1 of the PROXY protocol. A string is the client address to name in place of ours. */
export function sendProxyHeader(connection: Connection, setting: true | string): void {
  const { localAddress: local, remoteAddress: remote } = connection;
  const family = ipFamily(remote.ip);
  if (family === 0) return connection.send('PROXY UNKNOWN\r\n');

  const client = setting === true ? local.ip : setting;
  // Both addresses of a line must be of one family, so where they differ the IPv4 one is written as IPv6.
  const mixed = ipFamily(client) !== family;
  const [from, to] = [client, remote.ip].map((ip) => (mixed && ipFamily(ip) === 4 ? `::ffff:${ip}` : ip));
  connection.send(`PROXY TCP${mixed ? 6 : family} ${from} ${to} ${local.port} ${remote.port}\r\n`);
}
