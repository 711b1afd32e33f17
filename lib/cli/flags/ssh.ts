import { nonEmpty } from '../arguments/values.js';
import { Failure } from '../failure.js';
import { toggle, valued, type FlagGroup } from './flag.js';

export const sshFlags: FlagGroup = {
  category: 'ssh',
  title: 'SFTP and SCP',
  flags: [
    valued('--knownhosts <file>', 'Use this file in place of ~/.ssh/known_hosts', (text, operation) => {
      operation.merge('ssh', { knownHosts: nonEmpty(text) });
    }),
    valued('--hostpubsha256 <base64>', 'Accept only the host key with this SHA-256 hash', (text, operation) => {
      if (!/^(?:SHA256:)?[A-Za-z\d+/]{43}=?$/.test(text))
        throw new Failure(`"${text}" is not a SHA-256 hash in base64`);
      operation.merge('ssh', { hostKeySha256: text });
    }),
    valued('--hostpubmd5 <hex>', 'Accept only the host key with this MD5 hash', (text, operation) => {
      if (!/^[\da-f]{32}$/i.test(text)) throw new Failure(`"${text}" is not 32 hexadecimal digits`);
      operation.merge('ssh', { hostKeyMd5: text });
    }),
    valued('--pubkey <file>', 'Not needed: hawser works it out from --key', () => {}),
    toggle('--compressed-ssh', 'Ask the server to compress', (on, operation) =>
      operation.merge('ssh', { compress: on }),
    ),
    valued('--create-file-mode <octal>', 'The permissions of an uploaded file (0644)', (text, operation) => {
      if (!/^0*[0-7]{1,3}$/.test(text)) throw new Failure(`"${text}" is not an octal number from 0 to 0777`);
      operation.merge('ssh', { permissions: parseInt(text, 8) });
    }),
  ],

  /** As in curl, `-k`, `--key`, `--pass`, `-a`, `-Q` and `--ftp-create-dirs` apply to SSH too. */
  adjust(options, scheme): void {
    if (scheme === 'file' && options.upload && options.ssh?.permissions !== undefined) {
      throw new Failure('--create-file-mode works with SFTP and SCP, not with file://');
    }
    if (scheme !== 'sftp' && scheme !== 'scp') return;
    const { verify, key, passphrase } = options.tls ?? {};
    const { append, createDirectories, commands: given } = options.ftp ?? {};
    const commands = given && {
      beforeTransfer: [...(given.afterLogin ?? []), ...(given.beforeTransfer ?? [])],
      afterTransfer: given.afterTransfer,
    };
    options.ssh = { ...options.ssh, verify, key, passphrase, append, createDirectories, commands };
  },
};
