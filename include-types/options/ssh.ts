/**
 * SFTP commands in curl's syntax, such as `rename a "b c"`. One that is refused fails the transfer, unless it starts
 * with `*`.
 */
export interface SftpCommands {
  /** Run first. */
  beforeTransfer?: readonly string[];
  /** Run once the transfer has succeeded. */
  afterTransfer?: readonly string[];
}

export interface SshOptions {
  /** The path of the file that lists the keys of servers, or its bytes. Default: `~/.ssh/known_hosts`. */
  knownHosts?: string | Uint8Array;
  /** Accept only the host key with this SHA-256 hash, in base64, whatever `knownHosts` says. `SHA256:` may lead. */
  hostKeySha256?: string;
  /** Accept only the host key with this MD5 hash, in hexadecimal, whatever `knownHosts` says. */
  hostKeyMd5?: string;
  /** With `false`, `knownHosts` is not consulted. A hash is still checked. Default: `true`. */
  verify?: boolean;
  /** The private key: its text, its bytes or its path. Default: `id_ed25519`, `id_ecdsa` and `id_rsa` in `~/.ssh`. */
  key?: string | Uint8Array;
  /** Unlocks the private key. */
  passphrase?: string;
  /** The path of an SSH agent's socket, or `false` for none. Default: the `SSH_AUTH_SOCK` variable. */
  agent?: string | false;
  /** Ask the server to compress. Default: `false`. */
  compress?: boolean;
  /** The permission bits of a file that an upload creates. Default: `0o644`. */
  permissions?: number;
  /** Add the upload to the end of the remote file, in SFTP. Default: `false`. */
  append?: boolean;
  /** Make the missing directories on the way to an upload, in SFTP. Default: `false`. */
  createDirectories?: boolean;
  /** Commands of your own around the transfer, in SFTP. */
  commands?: SftpCommands;
}

/** Options for SFTP and SCP. */
export interface SshTransferOptions {
  /** Options for SFTP and SCP alone. */
  ssh?: SshOptions;
}
