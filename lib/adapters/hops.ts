// What the adapters that follow redirects themselves, with a transfer for each hop, have in common.
import type { ContentSink } from '../index.js';
import { READ_AHEAD } from './body-source.js';
import { Deadline } from './deadline.js';

/** These methods state a length even when they have no body. */
export const EXPECTS_BODY = ['POST', 'PUT', 'PATCH'];
/** A redirect to another origin drops these. */
export const ORIGIN_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

/** After this, a new connection costs less than waiting on. */
const MOST_WAIT_MS = 500;

/** A header has one character for each byte, and servers send a Location in UTF-8. */
export function decodeLocation(value: string): string {
  return Buffer.from(value, 'latin1').toString();
}

/** Drops the body of a redirect, so that its transfer ends well and keeps the connection. It cancels a large or slow one. */
export class RedirectBody implements ContentSink<undefined> {
  readonly borrowsChunks = true;
  private readonly deadline: Deadline;
  private size = 0;

  constructor(private readonly cancel: () => void) {
    this.deadline = new Deadline(cancel);
    this.deadline.restart(MOST_WAIT_MS);
  }

  write(chunk: Buffer): void {
    if ((this.size += chunk.length) > READ_AHEAD) this.cancel();
  }

  finish(): undefined {
    this.deadline.stop();
  }

  cleanUp(): void {
    this.deadline.stop();
  }
}
