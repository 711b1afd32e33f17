import type { Protocol } from '../../../include-types/index.js';

export const gopherProtocols: readonly Protocol[] = [];
