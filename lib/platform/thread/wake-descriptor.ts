import { systemCode } from '../../errors/transfer-error.js';

/** The descriptor to write to in place of the embedder's. */
export interface WakeDescriptor {
  readonly descriptor: number;
  close(): void;
}

/**
 * A write to a full pipe blocks, and Node cannot change that for a descriptor that is not its own. Linux can open the
 * pipe a second time, with flags of its own.
 */
export function openWakeDescriptor(given: number): WakeDescriptor {
  const { closeSync, constants, openSync } = process.getBuiltinModule('node:fs');
  if (isPipe(given) && process.platform === 'linux') {
    try {
      const descriptor = openSync(`/proc/self/fd/${given}`, constants.O_WRONLY | constants.O_NONBLOCK);
      return { descriptor, close: () => closeSync(descriptor) };
    } catch {
      // There is no /proc, or no reader.
    }
  }
  return { descriptor: given, close() {} };
}

function isPipe(descriptor: number): boolean {
  try {
    return process.getBuiltinModule('node:fs').fstatSync(descriptor).isFIFO();
  } catch (cause) {
    if (systemCode(cause) !== 'EBADF') return false;
    throw new TypeError(`The option "wakeDescriptor" must be an open descriptor, and ${descriptor} is none`, { cause });
  }
}
