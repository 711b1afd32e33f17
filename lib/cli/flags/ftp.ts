import { toggle, type FlagGroup } from './flag.js';

export const ftpFlags: FlagGroup = {
  category: 'ftp',
  title: 'FTP',
  flags: [toggle('-l, --list-only', 'List names alone', (on, { options }) => (options.listOnly = on))],
};
