/** Options for SMTP, IMAP and POP3. */
export interface MailTransferOptions {}
