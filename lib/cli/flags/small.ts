import type { FlagGroup } from './flag.js';

export const smallFlags: FlagGroup = {
  category: 'other',
  title: 'TELNET, TFTP, MQTT and RTSP',
  flags: [],
};
