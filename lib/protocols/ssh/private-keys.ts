import { isNativeError } from 'node:util/types';
import type { ParsedKey } from 'ssh2';
import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { asTransferError } from '../../errors/transfer-error.js';
import { loadSsh2 } from './session.js';
import { inSshFolder, readText } from './user-files.js';

const DEFAULT_KEY_FILES = ['id_ed25519', 'id_ecdsa', 'id_rsa'];

/** The key that the user named, or else the default keys that exist and can be decrypted. */
export function* loadPrivateKeys(transfer: Transfer): Dialogue<ParsedKey[]> {
  const given = transfer.options.ssh?.key;
  if (given !== undefined) return [yield* loadKey(transfer, given)];
  const keys: ParsedKey[] = [];
  for (const path of DEFAULT_KEY_FILES.flatMap((name) => inSshFolder(transfer, name) ?? [])) {
    try {
      keys.push(yield* loadKey(transfer, path));
    } catch {
      // The agent may hold it, or a password may do.
    }
  }
  return keys;
}

function* loadKey(transfer: Transfer, given: string | Uint8Array): Dialogue<ParsedKey> {
  // A key's text must not be mistaken for a path, which an error message would show.
  const file = typeof given === 'string' && /[\r\n]|-----BEGIN/.test(given) ? Buffer.from(given) : given;
  const text = yield* readText(transfer, file, 'the private key', Code.LoginDenied);
  try {
    return parseKey(withoutPadding(text), transfer.options.ssh?.passphrase);
  } catch (error) {
    const name = typeof file === 'string' ? `"${file}"` : '(ssh.key)';
    throw asTransferError(error, Code.LoginDenied, `cannot use the private key ${name}`);
  }
}

/** A key that was pasted, or indented in a template, has blanks around its lines. */
function withoutPadding(text: string): string {
  const lines = text.trim().split('\n');
  return lines.map((line) => line.trim()).join('\n');
}

function parseKey(text: string, passphrase: string | undefined): ParsedKey {
  if (text === '') throw new Error('it is empty');
  const isPkcs8 = /^-----BEGIN (?:ENCRYPTED )?PRIVATE KEY/.test(text);
  const key = loadSsh2().utils.parseKey(isPkcs8 ? fromPkcs8(text, passphrase) : text, passphrase);
  if (isNativeError(key)) throw key;
  if (!key.isPrivateKey()) throw new Error('it is a public key');
  return key;
}

/** `ssh2` reads the older PEM formats alone, which are for RSA and ECDSA. */
function fromPkcs8(text: string, passphrase: string = ''): string | Buffer {
  let key;
  try {
    key = process.getBuiltinModule('node:crypto').createPrivateKey({ key: text, passphrase });
  } catch (cause) {
    throw text.startsWith('-----BEGIN ENCRYPTED') ? new Error('the passphrase is wrong or missing', { cause }) : cause;
  }
  const type = key.asymmetricKeyType;
  if (type === 'rsa' || type === 'ec') return key.export({ format: 'pem', type: type === 'rsa' ? 'pkcs1' : 'sec1' });
  throw new Error(`a key of type ${type} must be in OpenSSH's format, not PKCS #8`);
}
