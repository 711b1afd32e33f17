import type { FtpActiveOptions, FtpCommands } from '../../index.js';
import { nonEmpty, portNumber } from '../arguments/values.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { action, not, setOption, setterOf, toggle, valued, type FlagGroup } from './flag.js';

const METHODS = ['multicwd', 'singlecwd', 'nocwd'] as const;
const QUOTE_PREFIXES: Readonly<Record<string, keyof FtpCommands>> = { '+': 'beforeTransfer', '-': 'afterTransfer' };

const setFtp = setterOf('ftp');
const setActiveMode = setFtp('active', activeOptions);

export const ftpFlags: FlagGroup = {
  category: 'ftp',
  title: 'FTP',
  flags: [
    toggle('-l, --list-only', 'List names alone', setOption('listOnly')),
    toggle('-a, --append', 'Add the upload to the remote file', setFtp('append')),
    toggle('-B, --use-ascii', 'Transfer as text', setFtp('ascii')),
    valued('-Q, --quote <command>', 'Send a command; "+" before the data, "-" after', addCommand),
    valued('--ftp-account <text>', 'Answer a request for ACCT', setFtp('account', nonEmpty)),
    valued('--ftp-alternative-to-user <command>', 'Log in with this if USER is refused', (text, operation) => {
      operation.merge('ftp', { alternativeToUser: nonEmpty(text) });
    }),
    toggle('--ftp-create-dirs', 'Make missing remote directories', setFtp('createDirectories')),
    valued('--ftp-method <method>', 'Reach the file by multicwd, singlecwd or nocwd', (text, operation) => {
      const directoryMethod = METHODS.find((method) => method === text.toLowerCase());
      if (!directoryMethod) operation.warn(`"${text}" is not one of ${METHODS.join(', ')}: taking multicwd`);
      operation.merge('ftp', { directoryMethod });
    }),
    valued('-P, --ftp-port <address[:ports]>', 'Have the server connect back; "-" is our address', setActiveMode),
    action('--ftp-pasv', 'Connect to the server for the data', (operation) =>
      operation.merge('ftp', { active: false }),
    ),
    toggle('--disable-epsv', 'Use PASV without trying EPSV', setFtp('epsv', not)),
    toggle('--disable-eprt', 'Use PORT without trying EPRT', setFtp('eprt', not)),
    toggle('--epsv', 'Try EPSV before PASV', setFtp('epsv')),
    toggle('--eprt', 'Try EPRT before PORT', setFtp('eprt')),
    toggle('--ftp-pret', 'Send PRET before asking for a port', setFtp('pret')),
    toggle('--no-ftp-skip-pasv-ip', 'Connect to the address that PASV names', setFtp('trustPasvAddress', not)),
    toggle('--ftp-ssl-ccc', 'Take TLS off the commands after the login', (on, operation) => {
      operation.merge('ftp', { clearControl: on ? (operation.options.ftp?.clearControl ?? 'passive') : undefined });
    }),
    valued('--ftp-ssl-ccc-mode <mode>', 'The same; "active" ends TLS at our end too', (text, operation) => {
      const clearControl = text.toLowerCase();
      if (clearControl !== 'active' && clearControl !== 'passive')
        throw new Failure('it is neither active nor passive');
      operation.merge('ftp', { clearControl });
    }),
    toggle('--ftp-ssl-control', 'Require TLS for the login, and move files in clear', setFtp('protectData', not)),
  ],

  adjust(options, scheme): void {
    if (options.ftp?.protectData !== false || !scheme.startsWith('ftp')) return;
    // --ssl-reqd protects the data too, and overrides --ftp-ssl-control.
    if (options.startTls === 'require') options.ftp = { ...options.ftp, protectData: true };
    options.startTls = 'require';
  },
};

function addCommand(text: string, operation: Operation): void {
  const marked = QUOTE_PREFIXES[text[0]];
  const moment = marked ?? 'afterLogin';
  const commands = operation.options.ftp?.commands ?? {};
  const command = nonEmpty(marked ? text.slice(1) : text);
  operation.merge('ftp', { commands: { ...commands, [moment]: [...(commands[moment] ?? []), command] } });
}

/** An IPv6 address needs its brackets only before a port. */
function activeOptions(text: string): FtpActiveOptions {
  if (/^[^[]*:.*:/.test(nonEmpty(text))) return { address: text };
  const parts = /^(?:\[(.+)\]|([^:[\]]*))(?::(\d+)(?:-(\d+))?)?$/.exec(text);
  if (!parts) throw new Failure(`"${text}" is not an address such as -, eth0, 10.0.0.5:5000 or [::1]:5000-5010`);
  const [, bracketed, host = bracketed, first = '0', last = first] = parts;
  const least = portNumber(first);
  return { address: host === '' || host === '-' ? undefined : host, port: [least, portNumber(last, least)] };
}
