import type { Protocol } from '../../../include-types/index.js';

export const ldapProtocols: readonly Protocol[] = [];
