/** Commands to send as they are. A reply of 400 or more fails the transfer, unless the command starts with `*`. */
export interface FtpCommands {
  /** Sent first, in the directory where the login started. */
  afterLogin?: readonly string[];
  /** Sent in the file's directory, just before the transfer. */
  beforeTransfer?: readonly string[];
  /** Sent in the file's directory, once the transfer has succeeded. */
  afterTransfer?: readonly string[];
}

/** Where to wait for the server's data connection. */
export interface FtpActiveOptions {
  /** An IP address, an interface or a host name. Default: the control connection's own address. */
  address?: string;
  /** A port, or the first and last of a range to try. Default: any. */
  port?: number | readonly [first: number, last: number];
}

export interface FtpOptions {
  /** Transfer as text, with CRLF on the wire and LF here. `;type=a` or `;type=i` in the URL wins. Default: `false`. */
  ascii?: boolean;
  /** Add the upload to the end of the remote file. Default: `false`. */
  append?: boolean;
  /** What to send with ACCT if the server asks for an account. */
  account?: string;
  /** A command to log in with if the server refuses USER or PASS. */
  alternativeToUser?: string;
  /** Reach a file with a CWD for each part of its path, with one CWD, or with none. Default: `'multicwd'`. */
  directoryMethod?: 'multicwd' | 'singlecwd' | 'nocwd';
  /** Make each directory that CWD cannot enter. Default: `false`. */
  createDirectories?: boolean;
  /** Commands of your own, around the transfer. */
  commands?: FtpCommands;
  /** Have the server connect back for the data. Default: `false`, which is passive mode. */
  active?: boolean | FtpActiveOptions;
  /** Limit on the wait for the server to connect back. Default: 60,000. 0 is none. */
  acceptTimeoutMs?: number;
  /** With `false`, use PASV without trying EPSV, except over IPv6. Default: `true`. */
  epsv?: boolean;
  /** With `false`, use PORT without trying EPRT, except over IPv6. Default: `true`. */
  eprt?: boolean;
  /** Announce each transfer with PRET before asking for a port, as distributed servers need. Default: `false`. */
  pret?: boolean;
  /** Connect to the address that the reply to PASV names, not to the control connection's. Default: `false`. */
  trustPasvAddress?: boolean;
  /** With `false`, only the control connection uses TLS, and files travel in clear. Default: `true`. */
  protectData?: boolean;
  /**
   * After the login, take TLS off the control connection (CCC), so that a NAT router can read it. `'passive'` waits for
   * the server to end TLS; `'active'` ends it here too.
   */
  clearControl?: 'passive' | 'active';
}

/** Options for FTP. */
export interface FtpTransferOptions {
  /** Options for FTP and FTPS alone. */
  ftp?: FtpOptions;
}
