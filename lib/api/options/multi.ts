import type { EngineOptions, Platform, Protocol } from '../../../include-types/index.js';
import {
  amount,
  boolean,
  callback,
  integer,
  isObject,
  listOf,
  objectWith,
  satisfying,
  type Checks,
} from '../../checks/checks.js';
import { loggerCheck } from './general.js';

const PLATFORM_METHODS = 'now wallClock random environment setTimer lookup connect connected localAddress recv send';

const protocol = satisfying<Protocol>(
  'a protocol handler, with a `scheme` in lower case, a `defaultPort` and `perform`',
  (value) =>
    isObject(value) &&
    typeof value.scheme === 'string' &&
    /^[a-z][a-z0-9+.-]*$/.test(value.scheme) &&
    typeof value.defaultPort === 'number' &&
    typeof value.perform === 'function',
);

export const engineChecks: Checks<EngineOptions> = {
  platform: objectWith<Platform>('a Platform', ...PLATFORM_METHODS.split(' '), 'shutdown', 'close', 'watch', 'unwatch'),
  onSocket: callback,
  onTimer: callback,
  autoDrive: boolean,
  maxConnections: integer(1),
  maxHostConnections: integer(1),
  maxIdleConnections: integer(0),
  maxIdleMs: amount,
  maxLifetimeMs: amount,
  maxStreams: integer(1),
  protocols: listOf(protocol),
  logger: loggerCheck,
};
