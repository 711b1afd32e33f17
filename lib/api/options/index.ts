import type { CheckedOptions, TransferOptions } from '../../../include-types/index.js';
import { group } from '../../checks/checks.js';
import { connectionChecks, tlsCheck } from './connection.js';
import { generalChecks } from './general.js';
import { protocolChecks } from './protocols.js';

const check = group<TransferOptions>({ ...generalChecks, ...connectionChecks, ...protocolChecks, tls: tlsCheck });

/** A checked copy of a transfer's options, which the caller may change. Throws a TypeError for any misuse. */
export function checkOptions(options: unknown): { -readonly [Name in keyof CheckedOptions]: CheckedOptions[Name] } {
  return check(options, '') as CheckedOptions;
}
