import type { Platform } from '../../include-types/index.js';

/** What a batch needs of a platform. */
export type Clock = Pick<Platform, 'setTimer' | 'wallClock' | 'random'>;

/** For a batch that is given no platform. */
export const REAL_CLOCK: Clock = {
  setTimer(ms, callback) {
    const timer = setTimeout(callback, Math.ceil(ms));
    return () => clearTimeout(timer);
  },
  wallClock: () => Date.now(),
  random: (size) => crypto.getRandomValues(Buffer.alloc(size)),
};
