/** Options for WebSocket and connect-only transfers. */
export interface DuplexTransferOptions {}
