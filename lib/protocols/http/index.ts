import type { Protocol } from '../../../include-types/index.js';
import { HttpHandler } from './handler.js';

export const httpProtocols: readonly Protocol[] = [
  new HttpHandler({ scheme: 'http', defaultPort: 80, secure: false }),
  new HttpHandler({ scheme: 'https', defaultPort: 443, secure: true }),
];
