import type { SmallProtocolTransferOptions } from '../../../include-types/index.js';
import type { Checks } from './checks.js';

export const smallChecks: Checks<SmallProtocolTransferOptions> = {};
