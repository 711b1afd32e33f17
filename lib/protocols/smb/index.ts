import type { Protocol } from '../../../include-types/index.js';

export const smbProtocols: readonly Protocol[] = [];
