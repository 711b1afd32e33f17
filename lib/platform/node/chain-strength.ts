// TLS before 1.2 needs OpenSSL's security level 0, which also turns off its demands on certificates. These are the
// demands of level 1.
import type { X509Certificate } from 'node:crypto';
import type { TLSSocket } from 'node:tls';
import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { childrenOf, elementOf, identified, Tag } from './asn1.js';

const LEAST_MODULUS_BITS = 1024;
/** Curves of under 160 bits, whose names all give their size. */
const SMALL_CURVE = /(?<!\d)1[0-5]\d(?!\d)/;
/** RSA with MD2, MD4, MD5 or SHA-1; the same under their first identifiers; DSA and ECDSA with SHA-1. */
const WEAK_SIGNATURE =
  /^(?:1\.2\.840\.113549\.1\.1\.[2-5]|1\.3\.14\.3\.2\.\d+|1\.2\.840\.(?:10040\.4\.3|10045\.4\.1))$/;
const RSA_PSS = '1.2.840.113549.1.1.10';
const SHA2_OR_SHA3 = '2.16.840.1.101.3.4.2.';

/** Throws if a key or a signature could be forged. `chain` is Node's, which ends in a trusted authority. */
export function checkStrength(socket: TLSSocket, chain: readonly Buffer[]): void {
  const { X509Certificate } = process.getBuiltinModule('node:crypto');
  const certificates = chain.map((der) => new X509Certificate(der));
  // Node's chain need not be the one that OpenSSL verified, so all that the server sent counts.
  for (let sent = socket.getPeerX509Certificate(); sent; sent = sent.issuerCertificate) certificates.push(sent);
  for (const certificate of certificates) {
    const weakness = weaknessOf(certificate);
    if (weakness === undefined) continue;
    const message = `the certificate was refused: that of ${JSON.stringify(certificate.subject)} ${weakness}`;
    throw new TransferError(Code.PeerFailedVerification, message);
  }
}

function weaknessOf(certificate: X509Certificate): string | undefined {
  const { modulusLength = Infinity, namedCurve = '' } = certificate.publicKey.asymmetricKeyDetails ?? {};
  if (modulusLength < LEAST_MODULUS_BITS || SMALL_CURVE.test(namedCurve)) return 'has a key that is too weak';
  if (!hasWeakDigest(certificate.raw)) return undefined;
  // Nothing rests on the signature that a root gives itself.
  const isRoot = certificate.subject === certificate.issuer && certificate.verify(certificate.publicKey);
  return isRoot ? undefined : 'is signed with a digest that is too weak, such as MD5 or SHA-1';
}

function hasWeakDigest(der: Buffer): boolean {
  const [algorithm, parameters] = identified(childrenOf(elementOf(der))[1]);
  if (algorithm !== RSA_PSS) return WEAK_SIGNATURE.test(algorithm);
  // RFC 4055 section 3.1: unless the parameters name a digest, it is SHA-1.
  const digest = parameters && childrenOf(parameters).find(({ tag }) => tag === Tag.Explicit0);
  return !digest || !identified(elementOf(digest.contents))[0].startsWith(SHA2_OR_SHA3);
}
