import { Code, type Credentials, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentEncode } from '../../url/percent.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { hash } from '../hash.js';
import type { Challenge } from './challenges.js';
import { type AuthContext, type Authorization, type AuthRequest, type AuthScheme, bodyInMemory } from './scheme.js';

const HASHES = new Map([
  ['md5', 'md5'],
  ['sha-256', 'sha256'],
  ['sha-512-256', 'sha512-256'],
]);

/** A challenge that can be answered. Its text is in latin1 bytes, as it came. */
interface DigestChallenge {
  readonly parameters: Challenge['parameters'];
  readonly nonce: string;
  readonly hashName: string;
  readonly perSession: boolean;
  readonly qop: 'auth' | 'auth-int' | undefined;
}

const isTrue = ({ parameters }: DigestChallenge, name: string): boolean =>
  parameters.get(name)?.toLowerCase() === 'true';

function readChallenge({ parameters }: Challenge): DigestChallenge | undefined {
  const nonce = parameters.get('nonce');
  const [family, session] = (parameters.get('algorithm') ?? 'md5').toLowerCase().split(/(-sess)$/);
  const hashName = HASHES.get(family);
  const qops = parameters
    .get('qop')
    ?.toLowerCase()
    .split(/[\s,]+/);
  const qop = (['auth', 'auth-int'] as const).find((known) => qops?.includes(known));
  if (nonce === undefined || hashName === undefined || (session && !qop)) return undefined;
  return { parameters, nonce, hashName, perSession: session !== undefined, qop };
}

/** RFC 7616, and without `qop` RFC 2069. */
class Digest implements AuthScheme {
  readonly bindsConnection = false;
  private challenge: DigestChallenge | undefined = undefined;
  private nonceCount = 0;
  private clientNonce = '';
  /** The URI at which the challenge came. A refusal at another may be for another realm, and not of the password. */
  private challengedAt: string | undefined = undefined;
  private uri: string | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly credentials: Credentials,
  ) {}

  onChallenge(challenges: readonly Challenge[]): boolean {
    // The server lists them in the order that it prefers.
    const challenge = challenges.map(readChallenge).find(Boolean);
    if (!challenge || (this.challenge && this.challengedAt === this.uri && !isTrue(challenge, 'stale'))) return false;
    this.challenge = challenge;
    this.challengedAt = this.uri;
    this.nonceCount = 0;
    this.clientNonce = challenge.qop ? this.transfer.platform.random(12).toString('base64') : '';
    return true;
  }

  respond(request: AuthRequest): Authorization {
    this.uri = request.uri;
    if (!this.challenge) return { isProbe: true };
    this.challengedAt ??= request.uri;
    return { value: `Digest ${this.parameters(this.challenge, request).filter(Boolean).join(', ')}` };
  }

  private parameters(challenge: DigestChallenge, request: AuthRequest): (string | false | undefined)[] {
    const { nonce, qop } = challenge;
    const { realm = '', opaque, algorithm } = Object.fromEntries<string | undefined>(challenge.parameters);
    const hashesUser = isTrue(challenge, 'userhash');
    const { clientNonce } = this;
    const digest = (...parts: string[]): string =>
      hash(challenge.hashName, Buffer.from(parts.join(':'), 'latin1')).toString('hex');
    const user = utf8Bytes(this.credentials.user);
    const count = (++this.nonceCount).toString(16).padStart(8, '0');

    const secret = digest(user, realm, utf8Bytes(this.credentials.password));
    const key = challenge.perSession ? digest(secret, nonce, clientNonce) : secret;
    const body = qop === 'auth-int' ? [hash(challenge.hashName, this.body(request)).toString('hex')] : [];
    const subject = digest(request.method, request.uri, ...body);
    const response = qop ? digest(key, nonce, count, clientNonce, qop, subject) : digest(key, nonce, subject);
    return [
      `username=${quote(hashesUser ? digest(user, realm) : user)}`,
      `realm=${quote(realm)}`,
      `nonce=${quote(nonce)}`,
      `uri=${quote(request.uri)}`,
      qop && `cnonce="${clientNonce}", nc=${count}, qop=${qop}`,
      `response="${response}"`,
      opaque !== undefined && `opaque=${quote(opaque)}`,
      algorithm && `algorithm=${algorithm}`,
      hashesUser && 'userhash=true',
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

export function digest({ transfer, credentials }: AuthContext): AuthScheme | undefined {
  return credentials && new Digest(transfer, credentials);
}
