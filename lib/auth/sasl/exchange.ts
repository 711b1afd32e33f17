import { Code, type Credentials, type Dialogue } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { bytesOf } from '../../wire/byte-text.js';

/** All that a mechanism may say about who logs in, and where. */
export interface SaslIdentity extends Credentials {
  readonly authorizeAs: string;
  readonly bearer: string | undefined;
  /** The protocol's name in Kerberos and DIGEST-MD5, such as `imap`. */
  readonly service: string;
  readonly host: string;
  readonly port: number;
}

/** What the server says at one step of a SASL exchange. */
export interface SaslStep {
  readonly kind: 'challenge' | 'success' | 'failure';
  /** The challenge; `undefined` if there is none, or it could not be decoded. */
  readonly challenge: Buffer | undefined;
  /** The server's own words, fit for an error message. */
  readonly text: string;
}

/** How one protocol carries SASL messages. */
export interface SaslTransport {
  /** Whether this first message can go with the command that names the mechanism. */
  takesInitialResponse(mechanism: string, message: Buffer): boolean;
  begin(mechanism: string, initialResponse: Buffer | undefined): Dialogue<SaslStep>;
  respond(message: Buffer): Dialogue<SaslStep>;
  /** Aborts the exchange, and waits for the server's reply to that. */
  cancel(): Dialogue;
}

/** Thrown by a mechanism that cannot go on, so that the next best is tried. */
export class MechanismUnusable extends Error {}

/** One run of one mechanism. The login fails if the server's step is not the one that the mechanism expects. */
export class SaslExchange {
  private step: SaslStep | undefined = undefined;

  constructor(
    private readonly transport: SaslTransport,
    private readonly mechanism: string,
  ) {}

  /** Names the mechanism. Where the client speaks first, it gives that message here. */
  *begin(first?: Buffer | string): Dialogue {
    const message = typeof first === 'string' ? bytesOf(first) : first;
    const atOnce = message !== undefined && this.transport.takesInitialResponse(this.mechanism, message);
    this.step = yield* this.transport.begin(this.mechanism, atOnce ? message : undefined);
    if (message !== undefined && !atOnce) yield* this.respond(message);
  }

  *respond(message: Buffer | string): Dialogue {
    this.expect('challenge');
    this.step = yield* this.transport.respond(typeof message === 'string' ? bytesOf(message) : message);
  }

  /** Whether the server waits for a message. */
  get challenged(): boolean {
    return this.step?.kind === 'challenge';
  }

  challenge(): Buffer {
    const { challenge } = this.expect('challenge');
    if (challenge === undefined) throw new MechanismUnusable('the challenge is not base64');
    return challenge;
  }

  expect(kind: SaslStep['kind']): SaslStep {
    if (this.step?.kind === kind) return this.step;
    const outcome = this.step?.kind === 'failure' ? 'was refused' : 'took an unexpected turn';
    throw new TransferError(Code.LoginDenied, `the ${this.mechanism} login ${outcome}: ${this.step?.text}`);
  }
}
