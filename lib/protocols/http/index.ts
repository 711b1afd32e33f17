import type { Protocol } from '../../../include-types/index.js';
import { HttpHandler } from './handler.js';

export const httpProtocols: readonly Protocol[] = [new HttpHandler('http'), new HttpHandler('https')];
