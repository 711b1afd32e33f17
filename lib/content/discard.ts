import type { Acceptance, ContentHandler, ContentSink } from '../../include-types/index.js';
import { checkAcceptance } from './acceptance.js';

export const DISCARDING_SINK: ContentSink<undefined> = { borrowsChunks: true, write() {}, finish: () => undefined };

/** Receives the body and keeps none of it. By default it accepts 2xx. */
export function discard(options: Acceptance = {}): ContentHandler<undefined> {
  return { ...checkAcceptance(options), accept: () => DISCARDING_SINK };
}
