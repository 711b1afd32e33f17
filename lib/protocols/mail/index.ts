import type { Protocol } from '../../../include-types/index.js';

export const mailProtocols: readonly Protocol[] = [];
