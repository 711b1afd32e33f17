import { Code, type Credentials, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentEncode } from '../../url/percent.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { hash } from '../hash.js';
import type { Challenge } from './challenges.js';
import { type Answer, type AuthRequest, bodyInMemory, type Login, type Mechanism } from './mechanism.js';

const HASHES = new Map([
  ['md5', 'md5'],
  ['sha-256', 'sha256'],
  ['sha-512-256', 'sha512-256'],
]);

/** A challenge that can be answered. Its text is in latin1 bytes, as it came. */
interface Offer {
  readonly realm: string;
  readonly nonce: string;
  readonly opaque: string | undefined;
  readonly algorithm: string | undefined;
  readonly hashName: string;
  readonly perSession: boolean;
  readonly qop: 'auth' | 'auth-int' | undefined;
  readonly hashesUser: boolean;
  readonly stale: boolean;
}

function offerOf({ parameters }: Challenge): Offer | undefined {
  const nonce = parameters.get('nonce');
  const algorithm = parameters.get('algorithm');
  const [family, session] = (algorithm ?? 'md5').toLowerCase().split(/(-sess)$/);
  const hashName = HASHES.get(family);
  const qops = parameters
    .get('qop')
    ?.toLowerCase()
    .split(/[\s,]+/);
  const qop = (['auth', 'auth-int'] as const).find((known) => qops?.includes(known));
  if (nonce === undefined || hashName === undefined || (session && !qop)) return undefined;
  const isTrue = (name: string): boolean => parameters.get(name)?.toLowerCase() === 'true';
  return {
    realm: parameters.get('realm') ?? '',
    nonce,
    opaque: parameters.get('opaque'),
    algorithm,
    hashName,
    perSession: session !== undefined,
    qop,
    hashesUser: isTrue('userhash'),
    stale: isTrue('stale'),
  };
}

/** RFC 7616, and without `qop` RFC 2069. */
class Digest implements Mechanism {
  readonly bindsConnection = false;
  private offer: Offer | undefined = undefined;
  private nonceCount = 0;
  private clientNonce = '';
  /** The URI at which the offer was made. A refusal at another may be for another realm, and not of the password. */
  private offeredAt: string | undefined = undefined;
  private uri: string | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly credentials: Credentials,
  ) {}

  challenged(challenges: readonly Challenge[]): boolean {
    // The server lists them in the order that it prefers.
    const offer = challenges.map(offerOf).find(Boolean);
    if (!offer || (this.offer && this.offeredAt === this.uri && !offer.stale)) return false;
    this.offer = offer;
    this.offeredAt = this.uri;
    this.nonceCount = 0;
    this.clientNonce = offer.qop ? this.transfer.platform.random(12).toString('base64') : '';
    return true;
  }

  answer(request: AuthRequest): Answer {
    this.uri = request.uri;
    if (!this.offer) return { isProbe: true };
    this.offeredAt ??= request.uri;
    return { value: `Digest ${this.parameters(this.offer, request).filter(Boolean).join(', ')}` };
  }

  private parameters(offer: Offer, request: AuthRequest): (string | false | undefined)[] {
    const { realm, nonce, opaque, algorithm, qop } = offer;
    const { clientNonce } = this;
    const digest = (...parts: string[]): string =>
      hash(offer.hashName, Buffer.from(parts.join(':'), 'latin1')).toString('hex');
    const user = utf8Bytes(this.credentials.user);
    const count = (++this.nonceCount).toString(16).padStart(8, '0');

    const secret = digest(user, realm, utf8Bytes(this.credentials.password));
    const key = offer.perSession ? digest(secret, nonce, clientNonce) : secret;
    const body = qop === 'auth-int' ? [hash(offer.hashName, this.body(request)).toString('hex')] : [];
    const subject = digest(request.method, request.uri, ...body);
    const response = qop ? digest(key, nonce, count, clientNonce, qop, subject) : digest(key, nonce, subject);
    return [
      `username=${quote(offer.hashesUser ? digest(user, realm) : user)}`,
      `realm=${quote(realm)}`,
      `nonce=${quote(nonce)}`,
      `uri=${quote(request.uri)}`,
      qop && `cnonce="${clientNonce}", nc=${count}, qop=${qop}`,
      `response="${response}"`,
      opaque !== undefined && `opaque=${quote(opaque)}`,
      algorithm && `algorithm=${algorithm}`,
      offer.hashesUser && 'userhash=true',
    ];
  }

  private body(request: AuthRequest): string | Uint8Array {
    const body = bodyInMemory(this.transfer, request);
    if (body !== undefined) return body;
    throw new TransferError(
      Code.AuthError,
      'the server offers Digest only with auth-int, which needs a body of text or bytes',
    );
  }
}

/** A quoted string has no way to hold a control character. */
function quote(bytes: string): string {
  return `"${percentEncode(Buffer.from(bytes, 'latin1'), /[\0-\x08\n-\x1f\x7f]+/g).replace(/["\\]/g, '\\$&')}"`;
}

export function digest({ transfer, credentials }: Login): Mechanism | undefined {
  return credentials && new Digest(transfer, credentials);
}
