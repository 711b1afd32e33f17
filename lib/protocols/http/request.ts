import { type Connection, type Target, type Transfer, VERSION } from '../../../include-types/index.js';
import { isTrusted } from '../../auth/credentials.js';
import { formatHostPort } from '../../url/host.js';
import { cookiesFor } from './stores.js';
import { type Field, field, requestWord, trustedField } from '../../wire/http/fields.js';
import { listMembers } from '../../wire/http/headers.js';
import { isIdempotentMethod } from '../../wire/http/semantics.js';
import { addConditions, addRange } from './conditions.js';
import type { RequestBuilder, RequestKind } from './request-builder.js';
import { stateOf } from './state.js';
import type { RequestBody } from './request-body.js';
import { RequestContent } from './request-content.js';
import { askForIdentity } from './resume.js';
import { type UserHeaders, userHeadersFor } from './user-headers.js';
import type { HttpRequest, Wire } from './wire.js';

const USER_AGENT = trustedField('User-Agent', `hawser/${VERSION}`);
const ACCEPT = trustedField('Accept', '*/*');
const ACCEPT_ENCODING = trustedField('Accept-Encoding', 'deflate, gzip, br, zstd');
const TE = trustedField('TE', 'gzip');
const PROXY_CONNECTION = trustedField('Proxy-Connection', 'Keep-Alive');
const NO_TOKENS: readonly string[] = [];

/** An offer to go on in another protocol (RFC 9110, section 7.8). */
export interface UpgradeOffer {
  /** The value of the Upgrade header. */
  readonly protocol: string;
  /** What goes with it. A header of the user's wins over one of these. */
  readonly fields: readonly Field[];
  /** The fields among those that Connection must name. */
  readonly connectionTokens?: readonly string[];
  /** Set if the transfer fails unless the server takes it up. The upload is then for the new protocol. */
  readonly required?: boolean;
}

/**
 * The request that a transfer makes next, with its fields in curl's order. Making one sends nothing, and throws
 * `Code.BadFunctionArgument` for text that cannot be sent.
 */
export class OutgoingRequest implements HttpRequest, RequestBuilder {
  readonly kind: RequestKind;
  readonly method: string;
  readonly scheme: string;
  readonly host: string | undefined;
  readonly target: string;
  readonly fields: Field[] = [];
  readonly headOnly: boolean;
  body: RequestBody | undefined = undefined;
  closesConnection: boolean;
  referer: string | undefined = undefined;
  readonly user: UserHeaders;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection<Wire>,
    readonly offer: UpgradeOffer | undefined,
  ) {
    const { options, target } = transfer;
    this.user = userHeadersFor(transfer, connection.forwarding);
    this.kind = offer?.required ? 'GET' : kindOf(transfer);
    this.method = methodOf(transfer, this.kind);
    this.scheme = target.origin.scheme;
    this.host = this.user.overrides('host') ? this.user.take('host').at(0)?.value : hostOf(target);
    if (options.requestTarget !== undefined) this.target = requestWord(options.requestTarget, 'the request target');
    else this.target = connection.forwarding ? absoluteForm(target) : originForm(target);
    this.headOnly = this.kind === 'HEAD' || this.method === 'HEAD';
    // With `noBody` and another method, the server sends a body that is never read.
    this.closesConnection = this.headOnly && this.method !== 'HEAD';
  }

  /** The user's own Host header, which decides the domain of cookies. */
  get customHost(): string | undefined {
    return this.user.overrides('host') ? this.host : undefined;
  }

  /** Adds all that follows the credentials. A probe leaves the body out, since it only asks for a challenge. */
  complete(purpose: 'real' | 'probe'): void {
    const { transfer, fields, user, offer } = this;
    const probe = purpose === 'probe';
    const sends = this.kind === 'POST' || this.kind === 'PUT';
    const content = sends ? new RequestContent(transfer, this, this.connection.session.version, probe) : undefined;
    if (stateOf(transfer).becameGet) user.forget('content-length', 'transfer-encoding', 'expect');

    addRange(transfer, this);
    this.addPreferences();
    if (this.connection.forwarding) this.add(PROXY_CONNECTION);
    content?.addCoding();
    this.addAlternative();
    if (offer !== undefined) [trustedField('Upgrade', offer.protocol), ...offer.fields].forEach(this.add, this);
    this.addCookies();
    addConditions(transfer, this);
    const connection = user.overrides('connection') ? user.take('connection') : undefined;
    user.appendTo(fields);
    content?.addDescription();
    this.addConnection(connection, offer);
    this.body = content?.open();
    if (content?.misframed) this.closesConnection = true;
  }

  add(builtIn: Field): void {
    if (!this.user.overrides(builtIn.name)) this.fields.push(builtIn);
  }

  private addPreferences(): void {
    const { userAgent, referer } = this.transfer.options;
    if (userAgent !== '') this.add(userAgent === undefined ? USER_AGENT : field('User-Agent', userAgent));
    this.add(ACCEPT);
    if (!askForIdentity(this.transfer, this)) this.addCodings();
    this.referer = stateOf(this.transfer).referer ?? referer;
    if (this.referer) this.add(field('Referer', this.referer));
  }

  private addCodings(): void {
    const { transferDecompress, decompress } = this.transfer.options;
    if (transferDecompress) this.add(TE);
    if (decompress === true) this.add(ACCEPT_ENCODING);
    else if (decompress) this.add(field('Accept-Encoding', decompress.join(', ')));
  }

  private addCookies(): void {
    const { options, target, firstTarget } = this.transfer;
    if (options.cookie === undefined && options.share === undefined) return;
    // A Cookie header of the user's stands in for the `cookie` option, but not for the jar.
    const overridden = this.user.overrides('cookie');
    if (overridden && this.user.value('cookie') === undefined) return;
    const custom =
      options.cookie && !overridden && isTrusted(options, target, firstTarget)
        ? field('Cookie', options.cookie).value
        : undefined;
    const value = cookiesFor(this.transfer, this.customHost, custom);
    if (value) this.fields.push(field('Cookie', value));
  }

  /** RFC 7838, section 5. */
  private addAlternative(): void {
    const { alternative } = stateOf(this.transfer);
    if (alternative === undefined || this.connection.tls === undefined) return;
    this.add(field('Alt-Used', formatHostPort(alternative.host, alternative.port)));
  }

  /** Hop-by-hop fields are named in the first Connection field, the user's or ours. */
  private addConnection(given: Field[] | undefined, offer: UpgradeOffer | undefined): void {
    let tokens = this.transfer.options.transferDecompress && this.fields.includes(TE) ? ['TE'] : NO_TOKENS;
    if (offer !== undefined) tokens = [...tokens, 'Upgrade', ...(offer.connectionTokens ?? [])];
    if (given === undefined && tokens.length === 0) return;
    const own = given?.filter(({ value }) => value !== '') ?? [];
    if (own.some(({ value }) => listMembers(value).includes('close'))) this.closesConnection = true;
    if (tokens.length > 0)
      own[0] = trustedField('Connection', [...(own[0] ? [own[0].value] : []), ...tokens].join(', '));
    this.fields.push(...own);
  }
}

function kindOf(transfer: Transfer): RequestKind {
  const { options } = transfer;
  if (options.noBody) return 'HEAD';
  if (stateOf(transfer).becameGet) return 'GET';
  if (options.upload) return 'PUT';
  return transfer.upload === undefined ? 'GET' : 'POST';
}

function methodOf(transfer: Transfer, kind: RequestKind): string {
  const { method, keepMethod } = transfer.options;
  if (method === undefined || (stateOf(transfer).becameGet && !keepMethod)) return kind;
  return isIdempotentMethod(method) ? method : requestWord(method, 'the method');
}

export function originForm({ path, query }: Target): string {
  return query === undefined ? path : `${path}?${query}`;
}

/** A proxy that fetches by another protocol needs the login from the URL. HTTP has its own header for that. */
function absoluteForm(target: Target): string {
  const { origin, user, password } = target;
  const hasLogin = user !== undefined && origin.scheme !== 'http';
  const login = hasLogin ? `${user}${password === undefined ? '' : `:${password}`}@` : '';
  return `${origin.scheme}://${login}${origin.authority}${originForm(target)}`;
}

/** A Host header without a port means port 80, so an FTP URL, which goes to a proxy, always names its own. */
function hostOf({ origin }: Target): string {
  return origin.scheme === 'ftp' ? formatHostPort(origin.host, origin.port) : origin.authority;
}
