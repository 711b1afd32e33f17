import {
  type AuthMethod,
  Code,
  type Dialogue,
  type HeaderList,
  type ProxyServer,
  type ResponseHeaders,
  type Target,
  type Transfer,
} from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { isTrusted } from '../credentials.js';
import { signForAws } from './aws.js';
import { parseChallenges } from './challenges.js';
import { digest } from './digest.js';
import { basic, bearer } from './fixed.js';
import type { AuthContext, Authorization, AuthRequest, AuthScheme } from './scheme.js';
import { negotiate } from './negotiate.js';
import { ntlm } from './ntlm.js';

/** The best first, in libcurl's order. Each gives nothing if the login lacks what it needs. */
const SCHEMES = { negotiate, bearer, digest, ntlm, basic };
const ALL_METHODS = Object.keys(SCHEMES) as AuthMethod[];
/** Stops a server that calls every nonce stale, or closes every connection in the middle of a handshake. */
const MAX_ROUNDS = 8;

interface Choice {
  readonly method: AuthMethod;
  readonly scheme: AuthScheme;
}

/** Logs one transfer in at its servers, or else at its proxies. It lasts through the transfer's redirects. */
export class Authenticator {
  /** Set by `authorize` if the request only asks for a challenge, and so should go without its body. */
  omitsBody = false;

  private target: Target | undefined = undefined;
  private proxy: ProxyServer | undefined = undefined;
  private context: AuthContext | undefined = undefined;
  /** The methods that are allowed, the best first. */
  private methods: readonly AuthMethod[] = [];
  /** The one in use, and behind it those to fall back on if it cannot even start. */
  private choices: Choice[] = [];
  /** The peer, the credentials and the settings. Transfers share a logged-in connection only if these match. */
  private identity = '';
  private rounds = 0;
  /** Set once a probe has succeeded: the server wants no login. */
  private needsNoAuth = false;

  constructor(private readonly transfer: Transfer) {}

  /** Set if the next request logs its whole connection in. It then needs HTTP/1.1, and a connection with this key. */
  get reuseKey(): string | undefined {
    this.currentContext(undefined);
    return this.choices[0]?.scheme.bindsConnection ? this.identity : undefined;
  }

  /** Whether the login at the server is a signature, for which `authorize` needs the finished head. */
  get signs(): boolean {
    return this.currentContext(undefined).options.awsSigV4 !== undefined;
  }

  /** The header fields to add to a request. */
  *authorize(request: AuthRequest): Dialogue<HeaderList> {
    const context = this.currentContext(request.proxy);
    this.omitsBody = false;
    if (context.options.awsSigV4 !== undefined && !request.proxy) return signForAws(context, request);
    const { value, isProbe = false } = this.needsNoAuth ? {} : yield* this.respond(request);
    this.omitsBody = isProbe && request.hasBody;
    return value === undefined ? [] : [[request.proxy ? 'Proxy-Authorization' : 'Authorization', value]];
  }

  /** Takes the answer to that request, and says whether to send the request again. */
  review(status: number, headers: ResponseHeaders): boolean {
    if (status !== (this.proxy ? 407 : 401)) {
      if (!this.omitsBody || status >= 300) return false;
      this.needsNoAuth = true;
      return true;
    }
    this.needsNoAuth = false;
    if (++this.rounds > MAX_ROUNDS) return false;
    const challenges = parseChallenges(headers.getAll(this.proxy ? 'proxy-authenticate' : 'www-authenticate'));
    const canAnswer = ({ method, scheme }: Choice): boolean => {
      const own = challenges.filter((challenge) => challenge.scheme === method);
      return own.length > 0 && scheme.onChallenge(own);
    };
    const [current] = this.choices;
    if (current === undefined) return (this.choices = this.start(this.methods).filter(canAnswer)).length > 0;
    if (canAnswer(current)) return true;
    this.transfer.trace?.('text', `${current.method} authentication was not accepted\n`);
    return false;
  }

  private *respond(request: AuthRequest): Dialogue<Authorization> {
    for (; this.choices.length > 0; this.choices.shift()) {
      const { method, scheme } = this.choices[0];
      try {
        const result = scheme.respond(request);
        return Symbol.iterator in result ? yield* result : result;
      } catch (error) {
        if (method !== 'negotiate' || !this.canGoOnWithoutKerberos(error)) throw error;
        this.transfer.trace?.('text', `${error.message}\n`);
        this.methods = this.methods.filter((other) => other !== method);
      }
    }
    return {};
  }

  /** As in libcurl, a user without a Kerberos ticket gets the server's 401, and may not even need to log in. */
  private canGoOnWithoutKerberos(error: unknown): error is TransferError {
    if (!(error instanceof TransferError)) return false;
    return error.code === Code.AuthError || (error.code === Code.NotBuiltIn && this.methods.length > 1);
  }

  /** Catches up with a redirect or another proxy. Nothing that one server said is used in answering another. */
  private currentContext(proxy: ProxyServer | undefined): AuthContext {
    const { transfer } = this;
    const { options, target } = transfer;
    if (this.context && target === this.target && proxy === this.proxy) return this.context;
    const trusted = proxy !== undefined || isTrusted(options, target, transfer.firstTarget);
    const given = (proxy ? options.proxyAuth : options.auth) ?? {};
    const context = {
      transfer,
      host: (proxy ?? target.origin).host,
      credentials: proxy ? proxy.credentials : transfer.credentials,
      options: trusted ? given : { allowNtlmV1: given.allowNtlmV1 },
    };
    const peer = proxy ? `${proxy.host} ${proxy.port}` : target.origin.key;
    const { serviceName, delegate, delegateByPolicy } = context.options;
    const settings = [given.methods, serviceName, delegate, delegateByPolicy];
    const identity = JSON.stringify([peer, context.credentials, ...settings]);
    const moved = target !== this.target;
    const [current] = this.choices;
    [this.target, this.proxy, this.context] = [target, proxy, context];
    if (!moved && identity === this.identity) return context;

    this.rounds = 0;
    this.needsNoAuth = false;
    if (identity === this.identity && current && !current.scheme.bindsConnection) return context;
    this.identity = identity;
    const usual = context.options.bearer === undefined ? 'basic' : 'bearer';
    const allowed = given.methods === 'any' ? ALL_METHODS : (given.methods ?? [usual]);
    this.methods = ALL_METHODS.filter((method) => allowed.includes(method) && (trusted || method !== 'negotiate'));
    // A single method is used without waiting for a challenge. So is Basic after a trusted redirect, if it was in use.
    const keepsBasic = trusted && current?.method === 'basic';
    this.choices = this.start(allowed.length === 1 ? this.methods : keepsBasic ? ['basic'] : []);
    return context;
  }

  private start(methods: readonly AuthMethod[]): Choice[] {
    return methods.flatMap((method) => {
      const scheme = SCHEMES[method](this.context!);
      return scheme ? [{ method, scheme }] : [];
    });
  }
}
