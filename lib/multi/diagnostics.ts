// What the subscribers of `node:diagnostics_channel` hear of each transfer.
import type { Channel } from 'node:diagnostics_channel';
import type { CheckedOptions, ResponseHead, Target, TransferResponse } from '../../include-types/index.js';
import { withoutPassword } from '../errors/secrets.js';
import type { TransferError } from '../errors/transfer-error.js';
import { fieldName } from '../wire/http/fields.js';
import type { ProtocolRegistry } from './protocol-registry.js';

/** A transfer, as a subscriber sees it. It is the same object in each of its messages. */
export interface ObservedTransfer {
  /** The URL that was asked for, without a user, a password or a fragment. */
  readonly url: string;
  /** The method of the first request, or `undefined` if the protocol is neither HTTP nor WebSocket. */
  readonly method: string | undefined;
  /** Sends this header in place of any of that name. It has an effect only at the start, and only with a `method`. */
  setHeader(name: string, value: string): void;
}

/** The message of each channel, by the channel's name. */
export interface DiagnosticsMessages {
  'hawser:transfer:start': { readonly transfer: ObservedTransfer };
  'hawser:transfer:response': { readonly transfer: ObservedTransfer; readonly response: ResponseHead };
  'hawser:transfer:end': {
    readonly transfer: ObservedTransfer;
    readonly response: TransferResponse<unknown>;
    readonly error: TransferError | undefined;
  };
}

/** In other protocols, `headers` would become part of a mail or of a command. */
const HTTP_URL = /^(http|ws)s?:\/\//;

let channels: Record<'start' | 'response' | 'end', Channel> | undefined;

/** Publishes the start of a transfer, if anybody listens to any of the channels. */
export function publishStart(options: CheckedOptions, protocols: ProtocolRegistry): Diagnostics | undefined {
  const { start, response, end } = (channels ??= openChannels());
  if (!start.hasSubscribers && !response.hasSubscribers && !end.hasSubscribers) return undefined;
  const diagnostics = new Diagnostics(options, shownUrl(options, protocols));
  start.publish({ transfer: diagnostics.transfer });
  return diagnostics;
}

/** Publishes the rest of a transfer. Node catches what a subscriber throws, and raises it in a later tick. */
export class Diagnostics {
  readonly transfer: ObservedTransfer;

  /** `options` becomes a copy once a header is set, since an Easy runs many transfers with the same ones. */
  constructor(
    public options: CheckedOptions,
    url: string,
  ) {
    const method = HTTP_URL.test(url) ? firstMethod(options) : undefined;
    this.transfer = { url, method, setHeader: (name, value) => this.setHeader(name, value) };
  }

  responded({ status, target, httpVersion, headers }: Omit<ResponseHead, 'url'> & { readonly target: Target }): void {
    const response: ResponseHead = { status, url: target.href, httpVersion, headers };
    channels!.response.publish({ transfer: this.transfer, response });
  }

  ended(response: TransferResponse<unknown>, error: TransferError | undefined): void {
    channels!.end.publish({ transfer: this.transfer, response, error });
  }

  private setHeader(name: string, value: string): void {
    if (typeof name !== 'string' || typeof value !== 'string') throw new TypeError('setHeader takes two strings');
    if (this.transfer.method === undefined) return;
    const others = this.options.headers?.filter(([other]) => fieldName(other) !== fieldName(name)) ?? [];
    this.options = Object.assign({}, this.options, { headers: [...others, [name, value]] });
  }
}

function openChannels(): NonNullable<typeof channels> {
  const { channel } = process.getBuiltinModule('node:diagnostics_channel');
  return {
    start: channel('hawser:transfer:start'),
    response: channel('hawser:transfer:response'),
    end: channel('hawser:transfer:end'),
  };
}

function shownUrl(options: CheckedOptions, { targets }: ProtocolRegistry): string {
  try {
    const { origin, path, query } = targets.parse(options.url!, options);
    return `${origin.scheme}://${origin.authority}${path}${query === undefined ? '' : `?${query}`}`;
  } catch {
    // The transfer meets the same error, and ends with it.
    return withoutPassword(options.url!);
  }
}

function firstMethod({ method, noBody, upload, body }: CheckedOptions): string {
  return method ?? (noBody ? 'HEAD' : upload ? 'PUT' : body === undefined ? 'GET' : 'POST');
}
