/** The schemes that a `Url` knows, with their ports. Transfers ask their protocol handlers instead. */
export const DEFAULT_PORTS: ReadonlyMap<string, number | undefined> = new Map(
  Object.entries({
    dict: 2628,
    file: undefined,
    ftp: 21,
    ftps: 990,
    gopher: 70,
    gophers: 70,
    http: 80,
    https: 443,
    imap: 143,
    imaps: 993,
    ldap: 389,
    ldaps: 636,
    mqtt: 1883,
    mqtts: 8883,
    pop3: 110,
    pop3s: 995,
    rtsp: 554,
    scp: 22,
    sftp: 22,
    smb: 445,
    smbs: 445,
    smtp: 25,
    smtps: 465,
    telnet: 23,
    tftp: 69,
    ws: 80,
    wss: 443,
  }),
);

/** The scheme that a host name such as `ftp.example.com` suggests. */
export function guessScheme(host: string): string {
  return /^(ftp|dict|ldap|imap|smtp|pop3)\./i.exec(host)?.[1].toLowerCase() ?? 'http';
}

/** Whether a `;` in the user information starts login options (RFC 2384, RFC 5092). */
export function hasLoginOptions(scheme: string | undefined): boolean {
  return /^(?:imap|pop3|smtp)s?$/.test(scheme ?? '');
}
