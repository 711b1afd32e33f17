import { Code, type IpFamily } from '../../../include-types/index.js';
import { familyOf } from '../../url/ip.js';
import { systemCode, TransferError } from '../../errors/transfer-error.js';
import { now } from './timers.js';

/** Descriptors left for the program's own files, name look-ups and second connections. */
const RESERVE = 64;

let socketLimit: number | undefined;

/** The part of a `Platform` that needs no event loop. */
export class NodeSystem {
  now(): number {
    return now();
  }

  wallClock(): number {
    return Date.now();
  }

  random(size: number): Buffer {
    return process.getBuiltinModule('node:crypto').randomBytes(size);
  }

  environment(name: string): string | undefined {
    return process.env[name];
  }

  socketLimit(): number {
    return readSocketLimit();
  }
}

/** Only Linux tells. Elsewhere the engine finds the limit by meeting it. */
function readSocketLimit(): number {
  if (socketLimit !== undefined) return socketLimit;
  try {
    const limits = process.getBuiltinModule('node:fs').readFileSync('/proc/self/limits', 'latin1');
    const descriptors = Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? Infinity);
    socketLimit = Math.max(descriptors - RESERVE, Math.floor(descriptors / 4));
  } catch (error) {
    // With no descriptor to read it by, the next caller may do better.
    if (systemCode(error) === 'EMFILE') return Infinity;
    socketLimit = Infinity;
  }
  return socketLimit;
}

/** The IP address for `local`, which is one already or names an interface. */
export function localIp(local: string, family: IpFamily): string {
  const given = familyOf(local);
  if (given !== 0 && (family === 0 || family === given)) return local;
  const addresses = new Map(Object.entries(process.getBuiltinModule('node:os').networkInterfaces())).get(local) ?? [];
  const found = addresses.find((address) => address.family === `IPv${family || 4}`);
  if (found) return found.scopeid ? `${found.address}%${local}` : found.address;
  throw new TransferError(
    Code.InterfaceFailed,
    `"${local}" is no IPv${family || 4} address, nor an interface with one`,
  );
}
