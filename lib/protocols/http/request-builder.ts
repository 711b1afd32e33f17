import type { Field } from '../../wire/http/fields.js';
import type { UserHeaders } from './user-headers.js';

/** How the request behaves. As with `CURLOPT_CUSTOMREQUEST`, the `method` option changes only the word that is sent. */
export type RequestKind = 'GET' | 'HEAD' | 'POST' | 'PUT';

/** A request that is still being given its fields. */
export interface RequestBuilder {
  readonly kind: RequestKind;
  readonly user: UserHeaders;
  /** Adds a built-in field, unless the user has set or removed it. */
  add(builtIn: Field): void;
}
