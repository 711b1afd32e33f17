import type { Protocol } from '../../../include-types/index.js';

export const dictProtocols: readonly Protocol[] = [];
