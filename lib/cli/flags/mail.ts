import { choice, nonEmpty } from '../arguments/values.js';
import { setterOf, toggle, valued, type FlagGroup } from './flag.js';

const SYSTEM_FLAGS = ['Answered', 'Deleted', 'Draft', 'Flagged', 'Seen'];

const setMail = setterOf('mail');

export const mailFlags: FlagGroup = {
  category: 'mail',
  title: 'SMTP, IMAP and POP3',
  flags: [
    valued('--mail-from <address>', 'The sender of an SMTP message', setMail('from', nonEmpty)),
    valued('--mail-rcpt <address>', 'A recipient of an SMTP message; may be repeated', (text, operation) => {
      operation.merge('mail', { to: [...(operation.options.mail?.to ?? []), text] });
    }),
    toggle('--mail-rcpt-allowfails', 'Send if the server takes at least one recipient', (on, operation) => {
      operation.merge('mail', { allowRefusedRecipients: on });
    }),
    valued('--mail-auth <address>', 'Who first submitted a message that is relayed', setMail('submitter')),
    valued('--upload-flags <flags>', 'Flags of an IMAP upload, such as draft,-seen', (text, operation) => {
      operation.merge('mail', { flags: changeFlags(operation.options.mail?.flags ?? ['\\Seen'], text) });
    }),
    valued('--login-options <options>', 'The ways to log in, such as AUTH=PLAIN', setMail('loginOptions')),
    valued('--sasl-authzid <identity>', 'Act as this identity after a SASL login', setMail('authorizeAs', nonEmpty)),
    toggle('--sasl-ir', 'Send the first SASL message with the command', (on, operation) => {
      operation.merge('mail', { initialResponse: on || undefined });
    }),
  ],

  adjust(options, scheme): void {
    if (/^(?:imap|pop3)s?$/.test(scheme)) options.mail = { ...options.mail, terse: true };
  },
};

/** Each name in `changes` sets its flag, or with a `-` in front clears it. */
function changeFlags(flags: readonly string[], changes: string): string[] {
  const set = new Set(flags);
  for (const change of changes.split(',')) {
    const flag = `\\${choice(change.replace(/^-/, ''), SYSTEM_FLAGS)}`;
    if (change.startsWith('-')) set.delete(flag);
    else set.add(flag);
  }
  return [...set].sort();
}
