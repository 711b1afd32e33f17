import { bytesOf, utf8Bytes } from '../../wire/byte-text.js';
import type { AuthContext, Authorization, AuthScheme } from './scheme.js';

/** A scheme whose answer is always the same, so that one refusal is final. */
class Fixed implements AuthScheme {
  readonly bindsConnection = false;
  private sent = false;

  constructor(private readonly value: string) {}

  onChallenge(): boolean {
    return !this.sent;
  }

  respond(): Authorization {
    this.sent = true;
    return { value: this.value };
  }
}

/** RFC 7617. */
export function basic({ credentials }: AuthContext): AuthScheme | undefined {
  return credentials && new Fixed(`Basic ${bytesOf(`${credentials.user}:${credentials.password}`).toString('base64')}`);
}

/** RFC 6750. */
export function bearer({ options }: AuthContext): AuthScheme | undefined {
  return options.bearer === undefined ? undefined : new Fixed(`Bearer ${utf8Bytes(options.bearer)}`);
}
