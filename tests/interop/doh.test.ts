import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Code, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';
import { freePort, httpServer } from '../support/servers.js';
import { startDaemon } from './daemon.js';

const ZONE = `$ORIGIN zone.test.
$TTL 60
@ SOA ns admin 1 60 60 60 60
site A 127.0.0.1
six AAAA ::1
alias CNAME site
*.many A 127.0.0.1
text TXT "no address"
`;

const multi = new Multi({ maxConnections: 20 });
let unbound, site, dohUrl;

test.before(async () => {
  const [folder, port] = [scratchFolder(), await freePort()];
  const { keyPath, certPath } = certificates().server;
  writeFileSync(join(folder, 'zone'), ZONE);
  // It answers from its own zone, and refuses every other name instead of asking anyone.
  writeFileSync(
    join(folder, 'unbound.conf'),
    `server:
      interface: 127.0.0.1@${port}
      https-port: ${port}
      tls-service-key: ${keyPath}
      tls-service-pem: ${certPath}
      directory: ${folder}
      username: ""
      chroot: ""
      pidfile: ""
      use-syslog: no
      module-config: iterator
      local-zone: "." refuse
      local-zone: "zone.test." transparent
    auth-zone:
      name: zone.test.
      zonefile: zone
      for-downstream: no
      for-upstream: yes
      fallback-enabled: no
    `,
  );
  unbound = await startDaemon('unbound', ['-d', '-c', join(folder, 'unbound.conf')], { port });
  site = await httpServer((request, response) => response.end(request.headers.host.split(':')[0]));
  dohUrl = `https://127.0.0.1:${port}/dns-query`;
});

test.after(() => (multi.close(), unbound?.stop()));

const get = (host, options) =>
  multi.transfer(`http://${host}:${site.port}/`, {
    dns: { dohUrl },
    tls: { ca: certificates().authority.cert },
    ...options,
  });

test('a name, and an alias of it, are found', async () => {
  for (const host of ['site.zone.test', 'alias.zone.test']) assert.is(String((await get(host)).content), host);
});

test('an IPv6 address is found, in its short form', async () => {
  const offered = [];
  const allowAddress = (ip, port) => port !== site.port || offered.push(ip) < 0;
  await failure(get('six.zone.test', { allowAddress }), Code.CouldNotConnect);
  assert.equal(offered, ['::1']);
});

test('500 names are looked up at once, under a cap on connections', async () => {
  const hosts = Array.from({ length: 500 }, (_, index) => `host${index}.many.zone.test`);
  assert.equal(await Promise.all(hosts.map(async (host) => String((await get(host)).content))), hosts);
});

test('a missing name, a name with no address, a refusal and an unknown authority are told apart', async () => {
  await failure(get('missing.zone.test'), Code.CouldNotResolveHost, /NXDOMAIN/);
  await failure(get('text.zone.test'), Code.CouldNotResolveHost, /no address/);
  await failure(get('other.example'), Code.CouldNotResolveHost, /REFUSED/);
  await failure(get('a.many.zone.test', { tls: {} }), Code.CouldNotResolveHost, /certificate/);
});

test.run();
