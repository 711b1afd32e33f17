/** Options for FTP. */
export interface FtpTransferOptions {}
