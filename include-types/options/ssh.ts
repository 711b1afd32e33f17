/** Options for SFTP and SCP. */
export interface SshTransferOptions {}
