import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { md5 } from '../hash.js';
import { MechanismUnusable, type SaslExchange, type SaslIdentity } from './exchange.js';

const NONCE_COUNT = '00000001';
/** RFC 2831, 2.1.1. */
const MAX_CHALLENGE_BYTES = 2048;

/** RFC 2831, for authentication alone. Strings in here are bytes. */
export function* digestMd5(exchange: SaslExchange, identity: SaslIdentity, { platform }: Transfer): Dialogue {
  yield* exchange.begin();
  const offer = directives(exchange.challenge());
  const nonce = offer.get('nonce');
  const protections = (offer.get('qop') ?? 'auth').split(',').map((name) => name.trim());
  if (nonce === undefined || offer.get('algorithm') !== 'md5-sess' || !protections.includes('auth')) {
    throw new MechanismUnusable('the challenge lacks a nonce, md5-sess or the quality of protection "auth"');
  }
  const realm = offer.get('realm') ?? '';
  const [user, password, authorizeAs] = [identity.user, identity.password, identity.authorizeAs].map(utf8Bytes);
  const clientNonce = platform.random(16).toString('hex');
  const uri = utf8Bytes(`${identity.service}/${identity.host}`);

  const secret = md5(`${user}:${realm}:${password}`, 'latin1');
  const session = md5(`${secret}:${nonce}:${clientNonce}${authorizeAs && `:${authorizeAs}`}`);
  const proof = (method: string): string =>
    md5(`${session}:${nonce}:${NONCE_COUNT}:${clientNonce}:auth:${md5(`${method}:${uri}`)}`);

  let response = `username=${quote(user)},realm=${quote(realm)},nonce=${quote(nonce)},cnonce="${clientNonce}"`;
  response += `,nc=${NONCE_COUNT},digest-uri=${quote(uri)},response=${proof('AUTHENTICATE')},qop=auth`;
  if (offer.has('charset')) response += ',charset=utf-8';
  if (authorizeAs) response += `,authzid=${quote(authorizeAs)}`;
  yield* exchange.respond(Buffer.from(response, 'latin1'));

  if (!exchange.challenged) return;
  const serverProof = directives(exchange.challenge()).get('rspauth');
  if (serverProof !== undefined && serverProof !== proof('')) {
    throw new TransferError(Code.LoginDenied, 'the server did not prove that it knows the password (DIGEST-MD5)');
  }
  yield* exchange.respond('');
}

/** The first value of each `name=value` in a challenge. */
function directives(challenge: Buffer): Map<string, string> {
  if (challenge.length > MAX_CHALLENGE_BYTES) throw new MechanismUnusable('the challenge is too long');
  const found = new Map<string, string>();
  const directive = /[\s,]*([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/gsy;
  for (const [, name, quoted, bare] of challenge.toString('latin1').matchAll(directive)) {
    if (!found.has(name.toLowerCase())) found.set(name.toLowerCase(), bare ?? quoted.replace(/\\(.)/gs, '$1'));
  }
  return found;
}

function quote(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
