import type { FlagGroup } from './flag.js';

export const mailFlags: FlagGroup = {
  category: 'mail',
  title: 'SMTP, IMAP and POP3',
  flags: [],
};
