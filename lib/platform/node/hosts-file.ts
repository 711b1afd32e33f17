import { lacksDescriptors } from '../../errors/transfer-error.js';
import { withoutFinalDot } from '../../url/host.js';
import { ipFamily } from '../../url/ip.js';
import { decodeTextFile } from '../../files/text.js';
import { now } from './timers.js';

const FRESH_MS = 5000;

let hosts = new Map<string, string[]>();
let expires = 0;

/** What the system's hosts file says of a name. It is read without the thread pool, at most every few seconds. */
export function hostsFileAddresses(host: string): readonly string[] {
  if (now() >= expires) {
    hosts = parseHosts(readHostsFile());
    expires = now() + FRESH_MS;
  }
  return hosts.get(withoutFinalDot(host.toLowerCase())) ?? [];
}

function readHostsFile(): string {
  const path = process.platform === 'win32' ? `${process.env.SystemRoot}\\System32\\drivers\\etc\\hosts` : '/etc/hosts';
  try {
    return decodeTextFile(process.getBuiltinModule('node:fs').readFileSync(path));
  } catch (error) {
    if (lacksDescriptors(error)) throw error;
    // A system need not have one.
    return '';
  }
}

function parseHosts(text: string): Map<string, string[]> {
  const table = new Map<string, string[]>();
  for (const line of text.toLowerCase().split('\n')) {
    const [ip, ...names] = line.split('#')[0].trim().split(/\s+/);
    if (ipFamily(ip) === 0) continue;
    for (const name of names) table.set(name, [...(table.get(name) ?? []), ip]);
  }
  return table;
}
