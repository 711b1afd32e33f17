import { Code, type AuthOptions, type Dialogue, type Transfer } from '../../include-types/index.js';
import { loadPeer } from '../packages/peers.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';

/** The part of the `kerberos` package that is used. Tokens are in base64, and the work runs on the thread pool. */
interface KerberosPackage {
  initializeClient(service: string, options: { mechOID: number; flags: number }): Promise<GssClient>;
  readonly GSS_MECH_OID_KRB5: number;
  readonly GSS_MECH_OID_SPNEGO: number;
}

interface GssClient {
  readonly contextComplete: boolean;
  step(token: string): Promise<string | null>;
  unwrap(token: string): Promise<string | null>;
  wrap(message: string, options: { user: string }): Promise<string | null>;
}

/** RFC 2744 section 5.19. */
const Flag = { Delegate: 1, Mutual: 2, Sequence: 8 } as const;
/** RFC 5896. SSPI has no such flag, since it always asks the realm's policy. */
const DELEGATE_BY_POLICY = process.platform === 'win32' ? Flag.Delegate : 0x8000;
const NO_SECURITY_LAYER = 1;

interface KerberosService {
  /** Such as `HTTP` or `imap`. */
  readonly service: string;
  readonly host: string;
  readonly mechanism: 'kerberos' | 'spnego';
  readonly options: Pick<AuthOptions, 'delegate' | 'delegateByPolicy'> | undefined;
}

/** One GSS-API exchange with the tickets of the user's credential cache. It fails with `Code.AuthError`. */
export class KerberosContext {
  private client: GssClient | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly peer: KerberosService,
  ) {}

  /** Whether the server has proved who it is, so that no step is left. */
  get complete(): boolean {
    return this.client?.contextComplete ?? false;
  }

  /** The next token to send, which may be empty. The first step takes no challenge. */
  *step(challenge?: Buffer): Dialogue<Buffer> {
    this.client ??= yield* this.settle(this.createClient());
    return yield* this.token(this.client.step(challenge?.toString('base64') ?? ''));
  }

  /** The last round of SASL GSSAPI (RFC 4752 section 3.1): picks no security layer from those that are offered. */
  *agreeOnNoLayer(challenge: Buffer, authorizationId: string): Dialogue<Buffer> {
    const client = this.client!;
    const offer = yield* this.token(client.unwrap(challenge.toString('base64')));
    if (offer.length !== 4 || !(offer[0] & NO_SECURITY_LAYER)) {
      throw new TransferError(Code.AuthError, 'the server demands a GSSAPI security layer, which is not supported');
    }
    const choice = Buffer.concat([Buffer.of(NO_SECURITY_LAYER, 0, 0, 0), Buffer.from(authorizationId)]);
    // The package replaces all behind the first four bytes with `user`, even where that is not given.
    return yield* this.token(client.wrap(choice.toString('base64'), { user: authorizationId }));
  }

  private createClient(): Promise<GssClient> {
    const kerberos = loadPeer<KerberosPackage>('kerberos', 'Kerberos');
    const { service, host, mechanism, options } = this.peer;
    const delegation = options?.delegate ? Flag.Delegate : options?.delegateByPolicy ? DELEGATE_BY_POLICY : 0;
    const flags = Flag.Mutual | Flag.Sequence | delegation;
    const mechOID = mechanism === 'spnego' ? kerberos.GSS_MECH_OID_SPNEGO : kerberos.GSS_MECH_OID_KRB5;
    // SSPI on Windows spells the name of a service in another way than GSS-API.
    const name = `${service}${process.platform === 'win32' ? '/' : '@'}${host}`;
    return kerberos.initializeClient(name, { mechOID, flags });
  }

  private *token(work: Promise<string | null>): Dialogue<Buffer> {
    return Buffer.from((yield* this.settle(work)) ?? '', 'base64');
  }

  private *settle<Result>(work: Promise<Result>): Dialogue<Result> {
    try {
      return yield* this.transfer.wait(work);
    } catch (error) {
      throw asTransferError(error, Code.AuthError, `Kerberos failed for ${this.peer.service}/${this.peer.host}`);
    }
  }
}
