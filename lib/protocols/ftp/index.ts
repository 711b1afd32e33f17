import type { Protocol } from '../../../include-types/index.js';

export const ftpProtocols: readonly Protocol[] = [];
