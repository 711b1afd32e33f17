import type { Protocol } from '../../../include-types/index.js';

export const tftpProtocols: readonly Protocol[] = [];
