import type { Protocol } from '../../../include-types/index.js';

export const mqttProtocols: readonly Protocol[] = [];
