/**
 * The sending side of an open connection. Its methods may be called at any time, in or out of a callback: they queue
 * the work for the transfer's next turn, and do nothing once the channel is closing or the transfer has ended.
 */
export interface Channel {
  /** Queues a copy of `data`, a string as UTF-8. After `false`, wait for `onDrain` before sending more. */
  send(data: string | Uint8Array): boolean;
  /** Bytes that `send` has taken and the connection has not. */
  readonly bufferedBytes: number;
}

/** The connection of a connect-only transfer. What arrives on it is the transfer's body. */
export interface RawChannel extends Channel {
  /** Sends what is queued and then ends the sending direction. The transfer goes on until the server closes. */
  end(): void;
  /** Sends what is queued and then ends the transfer. */
  close(): void;
}

/** An open WebSocket. Each `send` is one message: text for a string, binary for bytes. */
export interface WebSocketChannel extends Channel {
  /** The subprotocol that the server chose, if any. */
  readonly protocol: string | undefined;
  /** As `send`, for a part of a message. More parts may follow, and the next `send` gives the last. */
  sendFragment(data: string | Uint8Array): boolean;
  /** Queues a ping with at most 125 bytes. The answer goes to `onPong`. */
  ping(data?: string | Uint8Array): void;
  /** Starts the closing handshake after what is queued. `code` defaults to 1000; `reason` is at most 123 bytes. */
  close(code?: number, reason?: string): void;
}

export interface ConnectOnlyOptions {
  /** Called when the connection is ready, after any TLS, greeting and login. */
  onOpen: (channel: RawChannel) => unknown;
  /** Called when the queue has emptied after `send` gave `false`. */
  onDrain?: (channel: RawChannel) => unknown;
}

export interface WebSocketOptions {
  /** The subprotocols to offer, the most wanted first. Default: none. */
  protocols?: readonly string[];
  /** Called when the server has accepted the upgrade. */
  onOpen?: (channel: WebSocketChannel) => unknown;
  /**
   * Receives each whole message, the receiver's to keep: a string for text, a Buffer for binary. Returning a promise
   * holds back the next until it settles. Default: the bytes of the messages are the transfer's body.
   */
  onMessage?: (message: string | Buffer, channel: WebSocketChannel) => unknown;
  /** Called when the queue has emptied after `send` gave `false`. */
  onDrain?: (channel: WebSocketChannel) => unknown;
  /** Receives the data of each pong. Pings are answered without being asked. */
  onPong?: (data: Buffer, channel: WebSocketChannel) => unknown;
  /**
   * Receives the server's close frame. `code` is 1005 if it gave none. Default: a server that closes first, with a code
   * other than 1000 or 1001, fails the transfer.
   */
  onClose?: (code: number, reason: string) => unknown;
  /** Limit on one received message. Default: 100 MiB with `onMessage`, otherwise none. */
  maxMessageBytes?: number;
}

/** Options for WebSocket and connect-only transfers. */
export interface DuplexTransferOptions {
  /** For `ws` and `wss` URLs. */
  webSocket?: WebSocketOptions;
  /**
   * Make a new connection, with its proxies, TLS and login, and no request. With `true` the transfer ends there. With
   * callbacks, you send through the channel and what arrives is the body. Default: `false`.
   */
  connectOnly?: boolean | ConnectOnlyOptions;
}
