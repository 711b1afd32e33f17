import type { FtpTransferOptions } from '../../../include-types/index.js';
import type { Checks } from './checks.js';

export const ftpChecks: Checks<FtpTransferOptions> = {};
