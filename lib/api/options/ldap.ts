import type { LdapOptions, LdapTransferOptions } from '../../../include-types/index.js';
import { boolean, callback, group, integer, type Checks } from '../../checks/checks.js';

export const ldapChecks: Checks<LdapTransferOptions> = {
  ldap: group<LdapOptions>({
    onEntry: callback,
    maxEntries: integer(0, 0x7fff_ffff),
    allowPartial: boolean,
    maxMessageBytes: integer(1, 0x7fff_ffff),
  }),
};
