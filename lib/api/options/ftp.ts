import type { FtpActiveOptions, FtpCommands, FtpOptions, FtpTransferOptions } from '../../../include-types/index.js';
import { amount, boolean, type Check, type Checks, either, group, integer } from '../../checks/checks.js';
import { listOf, matching, oneOf, refuse, string } from '../../checks/checks.js';

const line = matching('a string with no CR, LF or NUL', /^[^\0\r\n]*$/);

const port = integer(0, 65535);

const portRange: Check<readonly [number, number]> = (value, name) => {
  const ports = listOf(port)(value, name);
  if (ports.length !== 2 || ports[0] > ports[1]) refuse(name, 'a first and a last port, in that order', value);
  return [ports[0], ports[1]];
};

export const ftpChecks: Checks<FtpTransferOptions> = {
  ftp: group<FtpOptions>({
    ascii: boolean,
    append: boolean,
    account: line,
    alternativeToUser: line,
    directoryMethod: oneOf('multicwd', 'singlecwd', 'nocwd'),
    createDirectories: boolean,
    commands: group<FtpCommands>({
      afterLogin: listOf(line),
      beforeTransfer: listOf(line),
      afterTransfer: listOf(line),
    }),
    active: either(boolean, group<FtpActiveOptions>({ address: string, port: either(port, portRange) })),
    acceptTimeoutMs: amount,
    epsv: boolean,
    eprt: boolean,
    pret: boolean,
    trustPasvAddress: boolean,
    protectData: boolean,
    clearControl: oneOf('passive', 'active'),
  }),
};
