import type { Connection, Transfer } from '../../../../include-types/index.js';
import type { Exchange, Request, Wire } from '../wire.js';
import { encodeSettings } from './frame-writer.js';
import { Setting, type Settings } from './frames.js';
import { FIRST_WINDOW } from './receive-window.js';
import { Session } from './session.js';

const settingsWith = (window: number): Settings => [
  [Setting.MAX_CONCURRENT_STREAMS, 100],
  [Setting.INITIAL_WINDOW_SIZE, window],
  [Setting.ENABLE_PUSH, 0],
];

/**
 * The value of the HTTP2-Settings header. What it allows arrives right behind the 101, before the session exists, so
 * the window is small until the preface widens it.
 */
export const H2C_SETTINGS: string = encodeSettings(settingsWith(64 * 1024)).toString('base64url');

/** Takes over a new connection, on which ALPN or prior knowledge has settled on HTTP/2. */
export function startHttp2(transfer: Transfer, connection: Connection): Wire {
  return new Session(connection, settingsWith(FIRST_WINDOW), transfer.platform);
}

/** Takes over a connection behind its 101. The request that asked for the upgrade is answered on stream 1. */
export function upgradeToHttp2(
  transfer: Transfer,
  connection: Connection,
  request: Request,
): { wire: Wire; exchange: Exchange } {
  const session = new Session(connection, settingsWith(FIRST_WINDOW), transfer.platform);
  return { wire: session, exchange: session.addStream(transfer, request) };
}
