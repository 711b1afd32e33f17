import type { SshTransferOptions } from '../../../include-types/index.js';
import type { Checks } from './checks.js';

export const sshChecks: Checks<SshTransferOptions> = {};
