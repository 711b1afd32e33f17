/** How a transfer ended. The numbers are libcurl's `CURLcode`, and the `hawser` command's exit codes. */
export const Code = {
  /** The transfer succeeded. */
  Ok: 0,
  /** No handler has the URL's scheme, the scheme is not allowed, or the answer is not of the protocol asked for. */
  UnsupportedProtocol: 1,
  /** An SSH session could not be set up. The command also exits with it for a mistake in its arguments. */
  FailedInit: 2,
  /** The URL, or a redirect's, cannot be parsed, or holds what its protocol cannot send. */
  UrlMalformed: 3,
  /**
   * An optional package is missing or of the wrong version, the platform or this Node lacks a part that the transfer
   * needs, or the protocol has no way to do what an option asks, such as a range over SCP.
   */
  NotBuiltIn: 4,
  /** The proxy's name has no address, or its URL cannot be parsed. */
  CouldNotResolveProxy: 5,
  /** The host's name has no address. */
  CouldNotResolveHost: 6,
  /** No address took the connection, or `allowAddress` refused them all. */
  CouldNotConnect: 7,
  /** The server's answer breaks the rules of its protocol. */
  WeirdServerReply: 8,
  /** The server denied access to the service, the directory or the file. */
  RemoteAccessDenied: 9,
  /** In active FTP, the server gave up before it connected back. */
  FtpAcceptFailed: 10,
  /** The FTP server's answer in the login made no sense. */
  FtpWeirdPassReply: 11,
  /** In active FTP, the server did not connect back within `ftp.acceptTimeoutMs`. */
  FtpAcceptTimeout: 12,
  /** The FTP server refused passive mode, or its answer to EPSV cannot be read. */
  FtpWeirdPasvReply: 13,
  /** The FTP server's answer to PASV names no usable address. */
  FtpWeird227Format: 14,
  /** The HTTP/2 connection as a whole failed. */
  Http2: 16,
  /** The FTP server refused TYPE. */
  FtpCouldNotSetType: 17,
  /** The body ended before its announced end. */
  PartialFile: 18,
  /** The FTP server refused to send the file or the listing. */
  FtpCouldNotRetrieveFile: 19,
  /** A command of your own failed, in FTP, SFTP or IMAP. */
  QuoteError: 21,
  /** The status is one that `failOnError`, or the content handler, does not accept. */
  HttpReturnedError: 22,
  /** The content handler, `onData` or `onHeader` failed, or the content type is not accepted. */
  WriteError: 23,
  /** The server refused the upload, or did not confirm it. */
  UploadFailed: 25,
  /** The body, or a file such as netrc, could not be read. */
  ReadError: 26,
  /** A timeout expired, or `lowSpeed` was not kept. The message names the option. */
  OperationTimedOut: 28,
  /** Active FTP could not listen, or the server refused EPRT and PORT. */
  FtpPortFailed: 30,
  /** The FTP server refused REST, so it cannot resume. */
  FtpCouldNotUseRest: 31,
  /** The range is malformed, or the HTTP server cannot resume from that offset. */
  RangeError: 33,
  /** The TLS handshake failed. */
  SslConnectError: 35,
  /** The offset to resume from does not fit the file, the file has changed, or the body has no offsets. */
  BadDownloadResume: 36,
  /** The file of a `file:` URL cannot be read. */
  FileCouldNotRead: 37,
  /** The LDAP bind failed. */
  LdapCannotBind: 38,
  /** The LDAP search failed, or its filter is malformed. */
  LdapSearchFailed: 39,
  /** You ended it: by `signal`, by `close`, or by a throw from `beforeRequest`, `onRequest`, `onProgress` or `onDebug`. */
  AbortedByCallback: 42,
  /** An option holds text that cannot be sent, such as a line break in a header. */
  BadFunctionArgument: 43,
  /** `localAddress` or `localPort` cannot be used. */
  InterfaceFailed: 45,
  /** There were more redirects than `maxRedirects`. */
  TooManyRedirects: 47,
  /** The command was given a TELNET option that it does not know. */
  UnknownOption: 48,
  /** An entry of `resolve` or `connectTo`, or a TELNET option, is malformed. */
  OptionSyntax: 49,
  /** The server closed the connection without an answer. */
  GotNothing: 52,
  /** Sending failed, or the mail server refused the sender or a recipient. */
  SendError: 55,
  /** Receiving failed, as when the connection is reset, or the framing of a body is broken. */
  RecvError: 56,
  /** The client's certificate or key cannot be used. */
  SslCertProblem: 58,
  /** `tls.ciphers` or `tls.curves` names nothing that can be used. */
  SslCipher: 59,
  /** The server's certificate, or its SSH host key, is not trusted. */
  PeerFailedVerification: 60,
  /** A compressed body is corrupt or cut, or has too many layers. */
  BadContentEncoding: 61,
  /** The body is larger than `maxBodyBytes`. */
  FileSizeExceeded: 63,
  /** `startTls` requires TLS, and the server will not start it. */
  UseSslFailed: 64,
  /** The body must be sent again, and its source cannot start over. */
  SendFailRewind: 65,
  /** The server refused the credentials. */
  LoginDenied: 67,
  /** The TFTP server has no such file. */
  TftpNotFound: 68,
  /** The TFTP server denied access. */
  TftpPermission: 69,
  /** The server has no room for the upload. */
  RemoteDiskFull: 70,
  /** A TFTP packet breaks the protocol. */
  TftpIllegal: 71,
  /** The TFTP server does not know the transfer. */
  TftpUnknownId: 72,
  /** The remote file exists already. */
  RemoteFileExists: 73,
  /** The TFTP server has no such user. */
  TftpNoSuchUser: 74,
  /** `tls.ca` cannot be read, or holds no certificate. */
  SslCaCertBadFile: 77,
  /** The server has no such file or message. */
  RemoteFileNotFound: 78,
  /** SSH or SFTP failed in a way that has no code of its own. */
  Ssh: 79,
  /** The server agreed to `ftp.clearControl`, and then did not shut TLS down cleanly. */
  SslShutdownFailed: 80,
  /** `tls.crl` cannot be read, or holds no list. */
  SslCrlBadFile: 82,
  /** The FTP server refused PRET. */
  FtpPretFailed: 84,
  /** The RTSP answer's CSeq is not the request's. */
  RtspCseqError: 85,
  /** The RTSP answer names another session. */
  RtspSessionError: 86,
  /** The server's key is not `tls.pinnedPublicKey`. */
  SslPinnedPublicKeyMismatch: 90,
  /** This HTTP/2 stream was reset or malformed. The connection goes on. */
  Http2Stream: 92,
  /** An authentication method could not make its answer, as when Kerberos has no ticket. */
  AuthError: 94,
  /** The SOCKS proxy refused, or broke its protocol. */
  Proxy: 97,
  /** A head, a reply or some other item is over its limit. The message names the limit. */
  TooLarge: 100,
} as const;

export type Code = (typeof Code)[keyof typeof Code];

/** The step that a transfer had reached when it failed. */
export type Phase = 'setup' | 'queue' | 'dns' | 'connect' | 'proxy' | 'tls' | 'login' | 'request' | 'response';
