export interface TelnetOptions {
  /** The terminal type to report when the server asks, such as `vt100`. */
  terminalType?: string;
  /** The X display to report, such as `host:0`. */
  displayLocation?: string;
  /** Environment variables to report. The user's name is reported as `USER`. */
  environment?: Readonly<Record<string, string>>;
  /** The size of the window, in characters. */
  windowSize?: { columns: number; rows: number };
  /** Ask for binary transmission in both directions. Default: true. */
  binary?: boolean;
}

export interface TftpOptions {
  /** The block size to ask for, from 8 to 65,464. Default: 512. */
  blockSize?: number;
  /** With `false`, the request carries no options, for a server that cannot take them. Default: true. */
  negotiate?: boolean;
  /** How long to wait before sending a packet again. Default: 5,000. */
  retransmitMs?: number;
}

export interface MqttOptions {
  /** The client identifier. Default: `hawser` and 16 random hexadecimal digits. */
  clientId?: string;
  /** The longest silence towards the broker, after which a ping is sent; 0 for no pings. Default: 60,000. */
  keepAliveMs?: number;
  /** With 1, a published message counts as sent only when the broker has confirmed it. Default: 0. */
  qos?: 0 | 1;
  /** Have the broker keep the published message for later subscribers. */
  retain?: boolean;
  /** Receives each message of a subscription, which then stays out of the body. The payload is yours to keep. */
  onMessage?: (topic: string, payload: Buffer) => void;
  /** End a subscription after this many messages. Default: it lasts until the broker ends it. */
  maxMessages?: number;
}

export interface RtspOptions {
  /** What to put in the request line. Default: `*` for OPTIONS, otherwise the URL. */
  streamUri?: string;
  /** The session that the request belongs to, from `info.sessionId` of the answer to SETUP. */
  sessionId?: string;
  /** The Transport header, which SETUP needs. */
  transport?: string;
  /** The CSeq of the request. Default: one more than the last on the connection, from 1. */
  sequence?: number;
  /** Receives each interleaved packet, yours to keep. Returning a promise holds back the next until it settles. */
  onInterleaved?: (channel: number, packet: Buffer) => unknown;
  /** Go on until this many packets have come, or with `Infinity` until the stream ends. Default: 0; for RECEIVE, 1. */
  packets?: number;
}

/** Options for TELNET, TFTP, MQTT and RTSP. */
export interface SmallProtocolTransferOptions {
  /** Options for TELNET. */
  telnet?: TelnetOptions;
  /** Options for TFTP. */
  tftp?: TftpOptions;
  /** Options for MQTT. */
  mqtt?: MqttOptions;
  /** Options for RTSP. */
  rtsp?: RtspOptions;
}
