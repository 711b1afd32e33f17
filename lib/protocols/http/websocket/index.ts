import type { Protocol } from '../../../../include-types/index.js';

export const websocketProtocols: readonly Protocol[] = [];
