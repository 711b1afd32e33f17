import type { Protocol, Transfer } from '../../../include-types/index.js';
import { HttpHandler, type Upgrade } from './handler.js';

export const httpProtocols: readonly Protocol[] = [
  new HttpHandler('http', 80, false),
  new HttpHandler('https', 443, true),
];

/** A handler for a scheme whose connections start as an HTTP/1.1 request. Any answer but 101 or a redirect fails it. */
export function upgradeProtocol(
  scheme: string,
  defaultPort: number,
  secure: boolean,
  start: (transfer: Transfer) => Upgrade,
): Protocol {
  return new HttpHandler(scheme, defaultPort, secure, (transfer) => {
    const upgrade = start(transfer);
    return { protocol: upgrade.protocol, fields: upgrade.fields, required: true, run: (each) => upgrade.run(each) };
  });
}
