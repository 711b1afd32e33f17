import { isArrayBuffer } from 'node:util/types';
import type {
  AuthOptions,
  Connection,
  Credentials,
  Dialogue,
  ProxyServer,
  Transfer,
} from '../../../include-types/index.js';
import { viewOf } from '../../collections/view.js';
import type { Field } from '../../wire/http/fields.js';
import type { Challenge } from './challenges.js';

/** The request that is about to be sent. */
export interface AuthRequest {
  readonly connection: Connection;
  readonly method: string;
  /** The path and the query as they are sent, or for CONNECT the host and the port. */
  readonly uri: string;
  /** Whether the transfer's body belongs to this request. */
  readonly hasBody: boolean;
  /** How many of its bytes a resumed upload leaves out. */
  readonly bodyOffset?: number;
  /** The rest of the head as it will be sent, for a signature to cover. */
  readonly head?: { readonly host: string | undefined; readonly fields: readonly Field[] };
  /** Set to log in at this proxy, and not at the server. */
  readonly proxy?: ProxyServer;
}

/** Who logs in, and where. */
export interface AuthContext {
  readonly transfer: Transfer;
  readonly host: string;
  readonly credentials: Credentials | undefined;
  readonly options: AuthOptions;
}

export interface Authorization {
  /** The value of the authorization field, if there is one to send. */
  readonly value?: string;
  /** Set if the server is bound to refuse the request, since it only asks for a challenge. */
  readonly isProbe?: boolean;
}

/** One authentication scheme, for one transfer at one server. */
export interface AuthScheme {
  /** Whether the server takes the login to hold for the whole connection. */
  readonly bindsConnection: boolean;
  /** Takes the challenges of its scheme in a refusal, and says whether another request could do better. */
  onChallenge(challenges: readonly Challenge[]): boolean;
  respond(request: AuthRequest): Authorization | Dialogue<Authorization>;
}

/** The request's body, unless reading it would use it up or take time. */
export function bodyInMemory({ options }: Transfer, request: AuthRequest): string | Uint8Array | undefined {
  if (!request.hasBody || options.body === undefined) return '';
  return options.crlf ? undefined : bytesIn(options.body)?.subarray(request.bodyOffset);
}

function bytesIn(body: unknown): Uint8Array | undefined {
  if (typeof body === 'string' || body instanceof URLSearchParams) return Buffer.from(body.toString());
  if (ArrayBuffer.isView(body)) return viewOf(body);
  return isArrayBuffer(body) ? new Uint8Array(body) : undefined;
}
