import type { MailTransferOptions } from '../../../include-types/index.js';
import type { Checks } from './checks.js';

export const mailChecks: Checks<MailTransferOptions> = {};
