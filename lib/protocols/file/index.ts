import type { Protocol } from '../../../include-types/index.js';

export const fileProtocols: readonly Protocol[] = [];
