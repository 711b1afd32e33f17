import type { FtpActiveOptions, FtpCommands, FtpOptions, FtpTransferOptions } from '../../../include-types/index.js';
import { amount, boolean, either, group, listOf, matching, oneOf, string, type Checks } from '../../checks/checks.js';
import { port, portRange } from './network.js';

const line = matching('a string with no CR, LF or NUL', /^[^\0\r\n]*$/);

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
