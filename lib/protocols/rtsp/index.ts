import type { Protocol } from '../../../include-types/index.js';

export const rtspProtocols: readonly Protocol[] = [];
