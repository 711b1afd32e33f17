import type { FlagGroup } from './flag.js';

/** The URL holds the whole search, and the flags for logins and TLS are those of mail. */
export const ldapFlags: FlagGroup = {
  category: 'ldap',
  title: 'LDAP',
  flags: [],

  adjust(options, scheme): void {
    if (scheme === 'ldap' || scheme === 'ldaps') options.ldap = { allowPartial: true };
  },
};
