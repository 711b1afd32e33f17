import type { Protocol } from '../../../include-types/index.js';

export const sshProtocols: readonly Protocol[] = [];
