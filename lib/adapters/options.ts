// The options that an adapter passes on to each of its transfers.
import { checkOptions } from '../api/options/index.js';
import { refuse } from '../checks/checks.js';
import { Multi, transfer, type TransferOptions } from '../index.js';

/** The options that bear on how a request travels, and change neither it nor its response. */
export const TRANSPORT_OPTIONS = [
  ...(['proxy', 'noProxy', 'preProxy', 'proxyAuth', 'proxyHeaders', 'proxyTls', 'proxyTunnel'] as const),
  ...(['allowAddress', 'allowedSchemes', 'resolve', 'connectTo', 'dns', 'ipVersion', 'happyEyeballsMs'] as const),
  ...(['unixSocket', 'localAddress', 'localPort', 'freshConnect', 'forbidReuse', 'tls', 'httpVersion'] as const),
  ...(['tcpKeepAliveMs', 'tcpNoDelay', 'share', 'retryUnsafe', 'priority'] as const),
  ...(['timeoutMs', 'connectTimeoutMs', 'queueTimeoutMs', 'stallTimeoutMs', 'lowSpeed'] as const),
  ...(['maxBodyBytes', 'maxHeaderBytes', 'maxReceiveRate', 'maxSendRate', 'onDebug', 'logger'] as const),
];

export interface AdapterSettings {
  readonly multi: Pick<Multi, 'transfer'>;
  readonly options: TransferOptions;
}

/** Checks and copies what the function named `factory` was given. It refuses any option that is not in `taken`. */
export function checkAdapterOptions(
  factory: string,
  taken: readonly string[],
  { multi, ...given }: { multi?: Multi },
): AdapterSettings {
  const options = checkOptions(given) as TransferOptions;
  const refused = Object.keys(given).find((name) => !taken.includes(name));
  if (refused) throw new TypeError(`${factory} does not take the option "${refused}". It takes: ${taken.join(', ')}`);
  if (multi !== undefined && !(multi instanceof Multi)) refuse('multi', 'a Multi', multi);
  if (options.cookies && !options.share) throw new TypeError('The option "cookies" needs a "share" to keep them in');
  return { multi: multi ?? { transfer }, options };
}
