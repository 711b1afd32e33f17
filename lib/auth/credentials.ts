import {
  type CheckedOptions,
  Code,
  type Credentials,
  type Dialogue,
  type Target,
  type Transfer,
} from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { percentDecodeExactly } from '../url/percent.js';
import { findNetrcLogin, readNetrc } from './netrc.js';

/** Whether what the user meant for the first URL, such as a password, a token or a cookie, may go to `target`. */
export function isTrusted(options: CheckedOptions, target: Target, firstTarget: Target): boolean {
  return target === firstTarget || options.trustRedirects === true || target.origin.key === firstTarget.origin.key;
}

/** Who to log in as at `target`. The options win over its URL, and that over the first URL. */
export function credentialsFor(options: CheckedOptions, target: Target, firstTarget: Target): Credentials | undefined {
  if (options.auth === undefined && target.user === undefined && firstTarget.user === undefined) return undefined;
  const { fromOptions, fromUrl } = loginsFor(options, target, firstTarget);
  if (fromOptions.user !== undefined) return complete(fromOptions);
  return complete({ user: fromUrl.user, password: fromOptions.password ?? fromUrl.password });
}

/** As `credentialsFor`, with the netrc file filling in what the options lack. */
export function* credentialsWithNetrc(transfer: Transfer): Dialogue<Credentials | undefined> {
  const { options, target, firstTarget } = transfer;
  const explicit = credentialsFor(options, target, firstTarget);
  const { fromOptions, fromUrl } = loginsFor(options, target, firstTarget);
  const { path, optional = false } = typeof options.netrc === 'object' ? options.netrc : {};
  const urlIsEnough = optional && fromOptions.user === undefined && fromUrl.password !== undefined;
  if (fromOptions.password !== undefined || urlIsEnough || target.origin.host === '') return explicit;

  const entries = yield* readNetrc(transfer, path, optional);
  const user = explicit?.user || undefined;
  const found = findNetrcLogin(entries, target.origin.host, user);
  if (!found) return explicit;
  const credentials = complete({ user: user ?? found.login, password: found.password });
  if (credentials && !canCarry(target, credentials)) {
    throw new TransferError(Code.ReadError, `the netrc login for ${target.origin.host} holds a control character`);
  }
  if (`${found.login}${found.password}`.includes('\ufffd')) {
    throw new TransferError(Code.ReadError, `the netrc login for ${target.origin.host} has a garbled character`);
  }
  return credentials;
}

type Login = Partial<Credentials>;

function loginsFor(
  options: CheckedOptions,
  target: Target,
  firstTarget: Target,
): { fromOptions: Login; fromUrl: Login } {
  const trusted = isTrusted(options, target, firstTarget);
  const { user, password } = target.user === undefined && trusted ? firstTarget : target;
  const fromUrl = {
    user: user ? percentDecodeExactly(user) : undefined,
    password: password && percentDecodeExactly(password),
  };
  if (!canCarry(target, fromUrl)) {
    throw new TransferError(Code.UrlMalformed, 'the user or password in the URL holds a control character');
  }
  return { fromOptions: (trusted && options.auth) || {}, fromUrl };
}

function complete({ user, password }: Login): Credentials | undefined {
  return (user ?? password) === undefined ? undefined : { user: user ?? '', password: password ?? '' };
}

/** HTTP encodes what it sends. In the other protocols, a control character could end the command and start another. */
function canCarry(target: Target, { user = '', password = '' }: Login): boolean {
  const forbidden = /^(?:http|ws)s?$/.test(target.origin.scheme) ? /\0/ : /[\0-\x1f]/;
  return !forbidden.test(user + password);
}
