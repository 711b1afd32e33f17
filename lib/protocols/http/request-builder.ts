import type { Field } from '../../wire/http/fields.js';
import type { RequestKind } from './method.js';
import type { UserHeaders } from './user-headers.js';

/** A request that is still being given its fields. */
export interface RequestBuilder {
  readonly kind: RequestKind;
  readonly user: UserHeaders;
  /** Adds a built-in field, unless the user has set or removed it. */
  add(builtIn: Field): void;
}
