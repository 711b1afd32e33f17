import type { CheckedOptions, TransferOptions } from '../../../include-types/index.js';
import { loginChecks } from './auth.js';
import { group } from '../../checks/checks.js';
import { duplexChecks } from './duplex.js';
import { ftpChecks } from './ftp.js';
import { generalChecks } from './general.js';
import { httpChecks } from './http.js';
import { ldapChecks } from './ldap.js';
import { mailChecks } from './mail.js';
import { networkChecks } from './network.js';
import { proxyChecks } from './proxy.js';
import { smallChecks } from './small.js';
import { sshChecks } from './ssh.js';
import { tlsCheck } from './tls.js';

const check = group<TransferOptions>({
  ...generalChecks,
  ...networkChecks,
  ...loginChecks,
  ...proxyChecks,
  ...httpChecks,
  ...duplexChecks,
  ...ftpChecks,
  ...mailChecks,
  ...sshChecks,
  ...ldapChecks,
  ...smallChecks,
  tls: tlsCheck,
});

/** A checked copy of a transfer's options, which the caller may change. Throws a TypeError for any misuse. */
export function checkOptions(options: unknown): { -readonly [Name in keyof CheckedOptions]: CheckedOptions[Name] } {
  return check(options, '') as CheckedOptions;
}
