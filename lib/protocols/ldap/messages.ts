// The messages of RFC 4511 section 4. Strings are bytes, one latin1 character each.
import { printable } from '../../wire/byte-text.js';
import { element, integer, octets, Tag, type BerReader } from './ber.js';
import type { SearchQuery } from './query.js';

export const Operation = {
  BindRequest: 0x60,
  BindResponse: 0x61,
  UnbindRequest: 0x42,
  SearchRequest: 0x63,
  SearchEntry: 0x64,
  SearchDone: 0x65,
  SearchReference: 0x73,
  ExtendedRequest: 0x77,
  ExtendedResponse: 0x78,
} as const;

/** The codes that a bind, a search or StartTLS can end with. Their names go into error messages. */
export const ResultCode = {
  Success: 0,
  OperationsError: 1,
  ProtocolError: 2,
  TimeLimitExceeded: 3,
  SizeLimitExceeded: 4,
  AuthMethodNotSupported: 7,
  StrongerAuthRequired: 8,
  Referral: 10,
  AdminLimitExceeded: 11,
  ConfidentialityRequired: 13,
  SaslBindInProgress: 14,
  InappropriateMatching: 18,
  NoSuchObject: 32,
  InvalidDnSyntax: 34,
  InappropriateAuthentication: 48,
  InvalidCredentials: 49,
  InsufficientAccessRights: 50,
  Busy: 51,
  Unavailable: 52,
  UnwillingToPerform: 53,
} as const;

const Field = { Simple: 0x80, Sasl: 0xa3, RequestName: 0x80, Referral: 0xa3, SaslCredentials: 0x87 } as const;
const VERSION = 3;
const START_TLS = '1.3.6.1.4.1.1466.20037';
const NEVER_DEREFERENCE_ALIASES = 0;
const NO_TIME_LIMIT = 0;

export function simpleBindRequest(name: string, password: string): Buffer {
  return element(Operation.BindRequest, [integer(VERSION), octets(name), element(Field.Simple, password)]);
}

export function saslBindRequest(mechanism: string, message: Buffer | undefined): Buffer {
  const sasl = element(Field.Sasl, [octets(mechanism), ...(message ? [element(Tag.Octets, [message])] : [])]);
  return element(Operation.BindRequest, [integer(VERSION), octets(''), sasl]);
}

/** Section 4.14. */
export function startTlsRequest(): Buffer {
  return element(Operation.ExtendedRequest, [element(Field.RequestName, START_TLS)]);
}

export function unbindRequest(): Buffer {
  return element(Operation.UnbindRequest, '');
}

export function searchRequest({ base, scope, filter, attributes }: SearchQuery, sizeLimit: number): Buffer {
  const typesOnly = element(Tag.Boolean, '\0');
  return element(Operation.SearchRequest, [
    octets(base),
    integer(scope, Tag.Enumerated),
    integer(NEVER_DEREFERENCE_ALIASES, Tag.Enumerated),
    integer(sizeLimit),
    integer(NO_TIME_LIMIT),
    typesOnly,
    filter,
    element(Tag.Sequence, attributes.map(octets)),
  ]);
}

/** How an operation ended. */
export class LdapResult {
  readonly code: number;
  /** Only in the answer to a SASL bind. */
  readonly saslMessage: Buffer | undefined;
  private readonly remarks: string[];

  constructor(fields: BerReader) {
    this.code = fields.integer(Tag.Enumerated);
    const [matched, diagnostic] = [fields.text(), fields.text()];
    const referrals = fields.tag === Field.Referral ? readUrls(fields.enter(Field.Referral)) : [];
    this.remarks = [diagnostic, matched && `the nearest entry is ${matched}`, ...referrals].filter(Boolean);
    this.saslMessage = fields.tag === Field.SaslCredentials ? fields.octets(Field.SaslCredentials) : undefined;
  }

  get positive(): boolean {
    return this.code === ResultCode.Success;
  }

  /** The code in words, and what the server added, fit for an error message. */
  toString(): string {
    const [name = 'Result'] = Object.entries(ResultCode).find(([, code]) => code === this.code) ?? [];
    const words = name.replace(/\B[A-Z]/g, ' $&').toLowerCase();
    return printable([`${words} (${this.code})`, ...this.remarks].join('; '));
  }
}

export function readUrls(fields: BerReader): string[] {
  return fields.all(() => fields.text());
}

export interface SearchEntry {
  readonly dn: string;
  readonly attributes: readonly { readonly name: string; readonly values: Buffer[] }[];
}

export function readEntry(fields: BerReader): SearchEntry {
  const dn = fields.text();
  const attributes = fields.enter(Tag.Sequence).all((list) => {
    const attribute = list.enter(Tag.Sequence);
    return { name: attribute.text(), values: attribute.enter(Tag.Set).all((values) => values.octets()) };
  });
  return { dn, attributes };
}
