import type { DuplexTransferOptions } from '../../../include-types/index.js';
import type { Checks } from './checks.js';

export const duplexChecks: Checks<DuplexTransferOptions> = {};
