import type { MailOptions, MailTransferOptions } from '../../../include-types/index.js';
import { boolean, group, listOf, matching, string, type Checks } from '../../checks/checks.js';

const flag = matching('an IMAP flag, such as \\Seen or $Junk', /^\\?[^\0- \x7f-\uffff(){%*"\\\]]+$/);

export const mailChecks: Checks<MailTransferOptions> = {
  mail: group<MailOptions>({
    from: string,
    to: listOf(string),
    allowRefusedRecipients: boolean,
    submitter: string,
    flags: listOf(flag),
    loginOptions: string,
    authorizeAs: string,
    initialResponse: boolean,
    terse: boolean,
  }),
};
