import type { LoginOptions } from './auth.js';
import type { DuplexTransferOptions } from './duplex.js';
import type { FtpTransferOptions } from './ftp.js';
import type { GeneralOptions } from './general.js';
import type { HeaderList, HttpOptions } from './http.js';
import type { LdapTransferOptions } from './ldap.js';
import type { MailTransferOptions } from './mail.js';
import type { NetworkOptions } from './network.js';
import type { ProxyOptions } from './proxy.js';
import type { SmallProtocolTransferOptions } from './small.js';
import type { SshTransferOptions } from './ssh.js';
import type { TlsOptions } from './tls.js';

/** All that can be set on a transfer. `undefined` stands for the default. */
export interface TransferOptions<Content = unknown>
  extends
    GeneralOptions<Content>,
    NetworkOptions,
    LoginOptions,
    ProxyOptions,
    HttpOptions,
    DuplexTransferOptions,
    FtpTransferOptions,
    MailTransferOptions,
    SshTransferOptions,
    LdapTransferOptions,
    SmallProtocolTransferOptions {
  /** TLS to the server. */
  tls?: TlsOptions;
}

/** A checked copy of the options, which later changes to the user's objects do not reach. */
export interface CheckedOptions extends Readonly<TransferOptions> {
  readonly url?: string;
  readonly headers?: HeaderList;
  readonly proxyHeaders?: HeaderList;
}
