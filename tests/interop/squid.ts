import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch.js';
import { freePort } from '../support/servers.js';
import { startDaemon } from './daemon.js';

/** A proxy for those who log in as the `auth_param` lines of `authentication` say. Gives `{ port, url, stop }`. */
export async function startSquid(authentication) {
  const path = join(scratchFolder(), 'squid.conf');
  const port = await freePort();
  writeFileSync(
    path,
    `http_port 127.0.0.1:${port}
    pid_filename none\n pinger_enable off\n visible_hostname proxy.test\n shutdown_lifetime 0 seconds
    udp_incoming_address 127.0.0.1\n dns_nameservers 127.0.0.1\n access_log none\n cache_log /dev/null\n cache deny all
    ${authentication}
    acl known proxy_auth REQUIRED
    http_access allow known\n`,
  );
  const daemon = await startDaemon('squid', ['-N', '-n', `hawser${port}`, '-f', path], { port });
  return { ...daemon, port, url: `http://127.0.0.1:${port}` };
}
