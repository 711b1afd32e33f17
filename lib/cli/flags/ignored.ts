import type { Operation } from '../settings.js';
import { toggle, valued, type Flag, type FlagGroup } from './flag.js';

/** Flags that are safe to ignore. One that asks for a security feature which hawser lacks is in curl-only.ts. */
export const ignoredFlags: FlagGroup = {
  category: 'deprecated',
  title: 'Flags of curl that have no effect',
  flags: [
    ...[
      '-2, --sslv2',
      '-3, --sslv3',
      '--egd-file <file>',
      '--random-file <file>',
      '--false-start',
      '--metalink',
      '--npn',
    ].map((usage) => ignored(usage, 'curl has retired it')),
    ...[
      '--parallel-immediate',
      '--keepalive-cnt <count>',
      '--ip-tos <type>',
      '--vlan-priority <priority>',
      '--tcp-fastopen',
      '--mptcp',
      '--tls-earlydata',
    ].map((usage) => ignored(usage, 'hawser cannot tune this')),
  ],
};

function ignored(usage: string, reason: string): Flag {
  const help = `Ignored: ${reason}`;
  const warn = (operation: Operation): void => operation.warn(`${/--\S+/.exec(usage)![0]} is ignored: ${reason}`);
  return usage.endsWith('>')
    ? valued(usage, help, (_text, operation) => warn(operation))
    : toggle(usage, help, (on, operation) => on && warn(operation));
}
