import { Poll, SOCKET_TIMEOUT, type Cancel, type Platform, type Socket } from '../../include-types/index.js';
import type { Loop } from './engine.js';

/** The loop of a Multi that drives itself: what any user of `socketAction` would write. */
export function selfDriver(platform: Platform, act: (socket: Socket) => void): Loop {
  let cancelTimer: Cancel | undefined;
  const timeUp = (): void => {
    cancelTimer = undefined;
    act(SOCKET_TIMEOUT);
  };
  return {
    onSocket(socket, what) {
      if (what === Poll.Remove) platform.unwatch(socket);
      else platform.watch(socket, what, () => act(socket));
    },
    onTimer(ms) {
      cancelTimer?.();
      cancelTimer = ms < 0 ? undefined : platform.setTimer(ms, timeUp);
    },
  };
}
