import { authFlags } from './auth.js';
import { cookieFlags } from './cookies.js';
import { dataFlags } from './data.js';
import type { Flag, FlagGroup } from './flag.js';
import { ftpFlags } from './ftp.js';
import { generalFlags } from './general.js';
import { httpFlags } from './http.js';
import { ignoredFlags } from './ignored.js';
import { mailFlags } from './mail.js';
import { networkFlags } from './network.js';
import { outputFlags } from './output.js';
import { proxyFlags } from './proxy.js';
import { reportFlags } from './report.js';
import { smallFlags } from './small.js';
import { sshFlags } from './ssh.js';
import { tlsFlags } from './tls.js';
import { transferFlags } from './transfer.js';

export const FLAG_GROUPS: readonly FlagGroup[] = [
  generalFlags,
  outputFlags,
  reportFlags,
  transferFlags,
  httpFlags,
  dataFlags,
  authFlags,
  cookieFlags,
  networkFlags,
  tlsFlags,
  proxyFlags,
  ftpFlags,
  mailFlags,
  sshFlags,
  smallFlags,
  ignoredFlags,
];

/** One way to write a flag. */
export interface Spelling {
  readonly flag: Flag;
  /** False for the form that turns a toggle off. */
  readonly on: boolean;
}

/** Every way to write every flag, with its dashes. */
export const SPELLINGS = new Map<string, Spelling>();

for (const flag of FLAG_GROUPS.flatMap((group) => group.flags)) {
  const on = !flag.usage.includes('--no-');
  for (const word of flag.usage.split(' ')) {
    if (!word.startsWith('-')) break;
    const name = word.endsWith(',') ? word.slice(0, -1) : word;
    SPELLINGS.set(name, { flag, on });
    if (flag.kind !== 'toggle' || !name.startsWith('--')) continue;
    SPELLINGS.set(on ? `--no-${name.slice(2)}` : name.replace('no-', ''), { flag, on: !on });
  }
}
