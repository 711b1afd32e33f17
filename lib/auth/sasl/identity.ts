import type { Credentials, Transfer } from '../../../include-types/index.js';
import { isTrusted } from '../credentials.js';

/** All that a mechanism may say about who logs in, and where. */
export interface SaslIdentity extends Credentials {
  readonly authorizeAs: string;
  readonly bearer: string | undefined;
  /** The protocol's name in Kerberos and DIGEST-MD5, such as `imap`. */
  readonly service: string;
  readonly host: string;
  readonly port: number;
}

/** `auth.bearer`, unless a redirect has led to an origin that is not trusted with credentials. */
export function bearerFor({ options, target, firstTarget }: Transfer): string | undefined {
  return isTrusted(options, target, firstTarget) ? options.auth?.bearer : undefined;
}

export function identityOf(transfer: Transfer, service: string): SaslIdentity {
  const { credentials, options, target } = transfer;
  return {
    user: credentials?.user ?? '',
    password: credentials?.password ?? '',
    authorizeAs: options.mail?.authorizeAs ?? '',
    bearer: bearerFor(transfer),
    service: options.auth?.serviceName ?? service,
    host: target.origin.host,
    port: target.origin.port,
  };
}
