/** Options for TELNET, TFTP, MQTT and RTSP. */
export interface SmallProtocolTransferOptions {}
