// The entry point `hawser/thread`.
export { ThreadPlatform, type ThreadPlatformOptions } from '../platform/thread/index.js';
export { transferSync } from './sync/index.js';
