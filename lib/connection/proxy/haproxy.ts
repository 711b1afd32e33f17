import type { Connection } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';

/**
 * Sends the line of version 1 of the PROXY protocol. A string is the client address to name in place of ours. As in
 * libcurl it then stands for both ends, which must be of one family.
 */
export function sendProxyHeader(connection: Connection, setting: true | string): void {
  const { localAddress: local, remoteAddress: remote } = connection;
  if (ipFamily(remote.ip) === 0) return connection.send('PROXY UNKNOWN\r\n');
  const [from, to] = setting === true ? [local.ip, remote.ip] : [setting, setting];
  connection.send(`PROXY TCP${ipFamily(from)} ${from} ${to} ${local.port} ${remote.port}\r\n`);
}
