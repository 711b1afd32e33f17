import { bytesOf, utf8Bytes } from '../../wire/byte-text.js';
import type { Answer, Login, Mechanism } from './mechanism.js';

/** A scheme whose answer is always the same, so that one refusal is final. */
class Fixed implements Mechanism {
  readonly bindsConnection = false;
  private sent = false;

  constructor(private readonly value: string) {}

  challenged(): boolean {
    return !this.sent;
  }

  answer(): Answer {
    this.sent = true;
    return { value: this.value };
  }
}

/** RFC 7617. */
export function basic({ credentials }: Login): Mechanism | undefined {
  return credentials && new Fixed(`Basic ${bytesOf(`${credentials.user}:${credentials.password}`).toString('base64')}`);
}

/** RFC 6750. */
export function bearer({ options }: Login): Mechanism | undefined {
  return options.bearer === undefined ? undefined : new Fixed(`Bearer ${utf8Bytes(options.bearer)}`);
}
