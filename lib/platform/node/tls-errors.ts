import { Code } from '../../../include-types/index.js';
import { messageOf, systemCode, TransferError } from '../../errors/transfer-error.js';

const ISSUER_MISSING = 'its issuer is missing: the server did not send it, and it is not a trusted authority';

const REFUSALS: Readonly<Record<string, string>> = {
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: ISSUER_MISSING,
  UNABLE_TO_GET_ISSUER_CERT: ISSUER_MISSING,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: ISSUER_MISSING,
  DEPTH_ZERO_SELF_SIGNED_CERT: 'it is self-signed',
  SELF_SIGNED_CERT_IN_CHAIN: 'its chain ends in a self-signed authority that is not trusted',
};

/** What OpenSSL said, without its source file and line. */
function reasonOf(error: unknown): string {
  const { reason } = error as { reason?: string };
  const message = messageOf(error);
  return reason ?? /:SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? message.trim();
}

/** OpenSSL has refused `what`. */
export function settingError(cause: unknown, code: Code, what: string): TransferError {
  const locked = /mac verify|bad decrypt/.test(reasonOf(cause));
  const reason = locked ? 'the passphrase is wrong or missing' : reasonOf(cause);
  return new TransferError(code, `${what} cannot be used: ${reason}`, { cause });
}

export function handshakeError(cause: Error): TransferError {
  if (cause instanceof TransferError) return cause;
  const reason = reasonOf(cause);
  const advice = /unsafe legacy renegotiation/.test(reason) ? ' (tls.legacyRenegotiation accepts such a server)' : '';
  return (
    refusal(cause) ?? new TransferError(Code.SslConnectError, `the TLS handshake failed: ${reason}${advice}`, { cause })
  );
}

/**
 * Under TLS 1.3 a server refuses the client's certificate only after the handshake, in an alert. Under 1.2 it may
 * renegotiate, and show a certificate that we refuse.
 */
export function recordError(cause: unknown): unknown {
  if (!systemCode(cause)?.startsWith('ERR_SSL_')) return refusal(cause) ?? cause;
  return new TransferError(Code.RecvError, `TLS failed: ${reasonOf(cause)}`, { cause });
}

function refusal(cause: unknown): TransferError | undefined {
  const code = systemCode(cause) ?? '';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    const message = `the certificate is not for the name ${(cause as { host: string }).host}: ${reasonOf(cause)}`;
    return new TransferError(Code.PeerFailedVerification, message, { cause });
  }
  // Node names a failed verification as OpenSSL's X509_V_ERR constants do, with no prefix of its own.
  if (!/^(?!ERR_)[A-Z]+_|^UNSPECIFIED$/.test(code)) return undefined;
  const message = `the certificate was refused: ${REFUSALS[code] ?? messageOf(cause)}`;
  return new TransferError(Code.PeerFailedVerification, message, { cause });
}
