import type { SftpCommands, SshOptions, SshTransferOptions } from '../../../include-types/index.js';
import { boolean, type Checks, group, integer, listOf, matching, satisfying, string } from '../../checks/checks.js';
import { textOrBytes } from './remembered.js';

const pathOrBytes = textOrBytes('a string or bytes');

export const sshChecks: Checks<SshTransferOptions> = {
  ssh: group<SshOptions>({
    knownHosts: pathOrBytes,
    hostKeySha256: matching('a SHA-256 hash in base64', /^(?:SHA256:)?[A-Za-z\d+/]{43}=?$/),
    hostKeyMd5: matching('32 hexadecimal digits', /^(?:MD5:)?[\da-f]{2}(?::?[\da-f]{2}){15}$/i),
    verify: boolean,
    key: pathOrBytes,
    passphrase: string,
    agent: satisfying('a path or false', (value) => typeof value === 'string' || value === false),
    compress: boolean,
    permissions: integer(0, 0o7777),
    append: boolean,
    createDirectories: boolean,
    commands: group<SftpCommands>({ beforeTransfer: listOf(string), afterTransfer: listOf(string) }),
  }),
};
