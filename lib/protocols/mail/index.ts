import type { Protocol } from '../../../include-types/index.js';
import { imap } from './imap/imap.js';
import { pop3 } from './pop3/pop3.js';
import { smtp } from './smtp/smtp.js';

export const mailProtocols: readonly Protocol[] = [
  smtp,
  { ...smtp, scheme: 'smtps', defaultPort: 465, secure: true },
  imap,
  { ...imap, scheme: 'imaps', defaultPort: 993, secure: true },
  pop3,
  { ...pop3, scheme: 'pop3s', defaultPort: 995, secure: true },
];
