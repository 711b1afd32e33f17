import { Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';

/** A simulation, and `get(url, options)` to make a transfer in it. All transfers use one Multi. */
export function simClient(simOptions = {}, multiOptions = {}) {
  const sim = new SimPlatform(simOptions);
  const multi = new Multi({ platform: sim, ...multiOptions });
  return { sim, multi, get: (url, options) => multi.transfer(url, options) };
}
