export type AuthMethod = 'basic' | 'digest' | 'ntlm' | 'negotiate' | 'bearer';

/** Decoded, and ready to use. A byte that is no part of a UTF-8 character is the lone surrogate U+DC00 plus that byte. */
export interface Credentials {
  readonly user: string;
  readonly password: string;
}

export interface AuthOptions {
  /** For NTLM it may be `DOMAIN\name`. Default: the user in the URL. */
  user?: string;
  /** Default: the one in the URL if the user is from there too, otherwise empty. */
  password?: string;
  /**
   * The HTTP methods to allow. One is used at once; of several, or `'any'`, the best offered.
   * Default: Bearer if `bearer` is set, otherwise Basic.
   */
  methods?: readonly AuthMethod[] | 'any';
  /** An OAuth 2 token, for HTTP and SASL. */
  bearer?: string;
  /** Sign with AWS Signature V4, as `provider1[:provider2[:region[:service]]]`. `user` and `password` are the keys. */
  awsSigV4?: string;
  /** The Kerberos service name. Default: the protocol's own. */
  serviceName?: string;
  /** Forward the user's Kerberos tickets, so that the server can act in the user's name. Default: false. */
  delegate?: boolean;
  /** Forward them only to a service that the realm marks OK-AS-DELEGATE. `delegate` wins over it. */
  delegateByPolicy?: boolean;
  /** As libcurl, answer a server that turns down NTLM's extended security with NTLMv1, which is weak. Default: false. */
  allowNtlmV1?: boolean;
}

/** Options on who to log in as. */
export interface LoginOptions {
  /** Credentials for the server. They win over those in the URL. */
  auth?: AuthOptions;
  /** Take credentials from a netrc file: `~/.netrc`, or `path`. With `optional`, those in the URL win. */
  netrc?: boolean | { path?: string; optional?: boolean };
  /** Send credentials, and cookies set by hand, also to the other origins that redirects lead to. */
  trustRedirects?: boolean;
}
