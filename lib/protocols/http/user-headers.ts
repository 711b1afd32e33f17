import type { HeaderList, Transfer } from '../../../include-types/index.js';
import { isTrusted } from '../../auth/credentials.js';
import { type Field, field, fieldName } from '../../wire/http/fields.js';

const CREDENTIALS = ['authorization', 'cookie'];
const NO_NAMES: readonly string[] = [];

/** The headers that the user gave, as far as they apply to one request. */
export class UserHeaders {
  private fields: Field[] = [];
  /** The names that the user has removed, or whose fields were taken. They are not built in either. */
  private absent = NO_NAMES;

  add(list: HeaderList | undefined): void {
    for (const [name, value] of list ?? []) {
      if (value === null) this.absent = [...this.absent, fieldName(name)];
      else this.fields.push(field(name, value));
    }
  }

  /** Whether the user has set or removed this header. Names are in lower case. */
  overrides(name: string): boolean {
    return this.value(name) !== undefined || (this.absent.length > 0 && this.absent.includes(name));
  }

  value(name: string): string | undefined {
    for (const each of this.fields) if (each.name === name) return each.value;
    return undefined;
  }

  /** Takes out the fields with this name, for the caller to send in another place or form. */
  take(name: string): Field[] {
    const taken = this.fields.filter((each) => each.name === name);
    this.fields = this.fields.filter((each) => each.name !== name);
    if (taken.length > 0) this.absent = [...this.absent, name];
    return taken;
  }

  /** As if the user had said nothing of these headers. */
  forget(...names: string[]): void {
    if (!names.some((name) => this.overrides(name))) return;
    this.fields = this.fields.filter((each) => !names.includes(each.name));
    this.absent = this.absent.filter((name) => !names.includes(name));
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
