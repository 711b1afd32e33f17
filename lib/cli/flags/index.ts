import { spellingsOf } from '../arguments/syntax.js';
import { authFlags } from './auth.js';
import { cookieFlags } from './cookies.js';
import { dataFlags } from './data.js';
import type { FlagGroup } from './flag.js';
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

export const SPELLINGS = spellingsOf(FLAG_GROUPS.flatMap((group) => group.flags));
