export interface MailOptions {
  /** The sender for SMTP's `MAIL FROM`. Parameters may follow an address in angle brackets. Default: `<>`. */
  from?: string;
  /** The recipients for SMTP's `RCPT TO`, written as `from` is. Without a `body`, the addresses to verify. */
  to?: readonly string[];
  /** Send the message if the server takes at least one recipient. Default: any refusal fails the transfer. */
  allowRefusedRecipients?: boolean;
  /** Who first submitted a message that is being relayed, for SMTP's `AUTH=` parameter. `''` means unknown. */
  submitter?: string;
  /** The flags of a message that IMAP appends. Default: `['\\Seen']`. */
  flags?: readonly string[];
  /** The ways to log in, such as `AUTH=PLAIN;AUTH=LOGIN`. It wins over the URL's. Default: the best one offered. */
  loginOptions?: string;
  /** The identity to act as after a SASL login, if it is not the user's own. */
  authorizeAs?: string;
  /** Send the first SASL message with the command. Default: only to an IMAP server that offers it. */
  initialResponse?: boolean;
  /**
   * As libcurl, leave these out of the body, so that only `onHeader` sees them: a one-line POP3 reply, the responses to
   * an IMAP `method` that fetches several messages, and the `)` after a literal.
   */
  terse?: boolean;
}

/** Options for SMTP, IMAP and POP3. */
export interface MailTransferOptions {
  /** Options for SMTP, IMAP and POP3. */
  mail?: MailOptions;
}
