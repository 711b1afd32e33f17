import type { Socket as NodeSocket } from 'node:net';
import type { Socket } from '../../../include-types/index.js';
import { setTimeout } from './timers.js';

/** Linux refuses more. */
const LONGEST_SECONDS = 32_767;
const PROBES = 9;
const DELAY_MS = 100;

type SetKeepAlive = (enable: boolean, delayMs: number, intervalMs: number, probes: number) => void;

export function keepAlive(socket: NodeSocket, silenceMs: number): void {
  // Node rounds down to seconds, and 0 leaves the system's two hours.
  const ms = Math.min(Math.ceil(silenceMs / 1000), LONGEST_SECONDS) * 1000;
  // libcurl's interval and count. A release of Node that does not take them sends ten probes, a second apart.
  (socket.setKeepAlive as SetKeepAlive)(true, ms, ms, PROBES);
}

/** Turns keep-alive on a little after the connect, so that a short connection is spared its four system calls. */
export class LateKeepAlive {
  private readonly due: { socket: Socket; silenceMs: number }[] = [];

  /** `find` gives nothing for a socket that has been closed. */
  constructor(private readonly find: (socket: Socket) => NodeSocket | undefined) {}

  add(socket: Socket, silenceMs: number): void {
    if (this.due.push({ socket, silenceMs }) === 1) setTimeout(() => this.turnOn(), DELAY_MS).unref();
  }

  private turnOn(): void {
    for (const { socket, silenceMs } of this.due.splice(0)) {
      const open = this.find(socket);
      if (open && !open.destroyed) keepAlive(open, silenceMs);
    }
  }
}
