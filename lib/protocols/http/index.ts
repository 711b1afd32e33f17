import type { Protocol } from '../../../include-types/index.js';

export const httpProtocols: readonly Protocol[] = [];
