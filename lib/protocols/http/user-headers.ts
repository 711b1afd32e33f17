import type { HeaderList, Transfer } from '../../../include-types/index.js';
import { isTrusted } from '../../auth/credentials.js';
import { type Field, field, fieldName } from '../../wire/http/fields.js';

const CREDENTIALS = ['authorization', 'cookie'];

/** The headers that the user gave, as far as they apply to one request. */
export class UserHeaders {
  private fields: Field[] = [];
  /** The names that the user has set or removed, and so are not built in. */
  private names: string[] = [];

  add(list: HeaderList | undefined): void {
    for (const [name, value] of list ?? []) {
      const made = value === null ? undefined : field(name, value);
      if (made !== undefined) this.fields.push(made);
      this.names.push(made?.name ?? fieldName(name));
    }
  }

  /** Whether the user has set or removed this header. Names are in lower case. */
  overrides(name: string): boolean {
    return this.names.length > 0 && this.names.includes(name);
  }

  value(name: string): string | undefined {
    return this.overrides(name) ? this.fields.find((each) => each.name === name)?.value : undefined;
  }

  /** Takes out the fields with this name, for the caller to send in another place or form. */
  take(name: string): Field[] {
    const taken = this.fields.filter((each) => each.name === name);
    this.fields = this.fields.filter((each) => each.name !== name);
    return taken;
  }

  /** As if the user had said nothing of these headers. */
  forget(...names: string[]): void {
    if (!names.some((name) => this.overrides(name))) return;
    this.fields = this.fields.filter((each) => !names.includes(each.name));
    this.names = this.names.filter((name) => !names.includes(name));
  }

  appendTo(fields: Field[]): void {
    for (const each of this.fields) fields.push(each);
  }
}

/** Shared, which is safe because nothing can be taken from it. */
const NONE = new UserHeaders();

/** Throws `Code.BadFunctionArgument` for a header that cannot be sent. */
export function userHeadersFor(transfer: Transfer, forwarding: boolean): UserHeaders {
  const { options, target, firstTarget } = transfer;
  if (options.headers === undefined && !forwarding) return NONE;
  const headers = new UserHeaders();
  headers.add(options.headers);
  if (target.origin.host !== firstTarget.origin.host) headers.forget('host');
  if (!isTrusted(options, target, firstTarget))
    headers.forget(...CREDENTIALS, ...(forwarding ? [] : ['proxy-authorization']));
  if (forwarding) headers.add(options.proxyHeaders);
  return headers;
}
