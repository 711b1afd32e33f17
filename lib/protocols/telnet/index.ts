import type { Protocol } from '../../../include-types/index.js';

export const telnetProtocols: readonly Protocol[] = [];
