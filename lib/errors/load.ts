import { createRequire } from 'node:module';
import { Code } from '../../include-types/index.js';
import { messageOf, systemCode, TransferError } from './transfer-error.js';

/** Loads a package at its first use, so that it costs others nothing. If it is missing, the error says what to do. */
export function loadPackage<Exports>(name: string, neededFor: string): Exports {
  try {
    return createRequire(import.meta.url)(name) as Exports;
  } catch (cause) {
    const trouble = systemCode(cause) === 'MODULE_NOT_FOUND' ? '' : `, which did not load (${messageOf(cause)})`;
    const message = `${neededFor} needs the package "${name}"${trouble}. Install it with: npm install ${name}`;
    throw new TransferError(Code.NotBuiltIn, message, { cause });
  }
}

export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}
