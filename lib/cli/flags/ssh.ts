import type { FlagGroup } from './flag.js';

export const sshFlags: FlagGroup = {
  category: 'ssh',
  title: 'SFTP and SCP',
  flags: [],
};
