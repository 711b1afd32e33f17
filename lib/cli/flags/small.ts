import { Code, type TelnetOptions } from '../../index.js';
import { splitOnce } from '../../wire/split.js';
import { wholeNumber } from '../arguments/values.js';
import { Failure } from '../failure.js';
import { toggle, valued, type FlagGroup } from './flag.js';

export const smallFlags: FlagGroup = {
  category: 'other',
  title: 'TELNET and TFTP',
  flags: [
    valued('-t, --telnet-option <name=value>', 'Set TTYPE, XDISPLOC, NEW_ENV, WS or BINARY', (text, operation) => {
      operation.merge('telnet', telnetOption(text, operation.options.telnet));
    }),
    valued('--tftp-blksize <bytes>', 'The TFTP block size to ask for', (text, operation) => {
      operation.merge('tftp', { blockSize: wholeNumber(text, 8, 65_464) });
    }),
    toggle('--tftp-no-options', 'Send no options with a TFTP request', (on, operation) => {
      operation.merge('tftp', { negotiate: !on });
    }),
  ],

  adjust(options, scheme): void {
    if (scheme === 'telnet') options.body ??= process.stdin;
    // LDAP has no flags of its own: the URL holds the whole search.
    if (scheme === 'ldap' || scheme === 'ldaps') options.ldap = { allowPartial: true };
  },
};

function telnetOption(text: string, { environment }: TelnetOptions = {}): TelnetOptions {
  const [name, value] = splitOnce(text, '=');
  if (value === undefined) throw new Failure(`"${text}" does not look like name=value`, Code.OptionSyntax);
  switch (name.toUpperCase()) {
    case 'TTYPE':
      return { terminalType: value };
    case 'XDISPLOC':
      return { displayLocation: value };
    case 'NEW_ENV': {
      const [variable, content = ''] = splitOnce(value, ',');
      return { environment: { ...environment, [variable]: content } };
    }
    case 'WS': {
      const [columns, rows] = /^(\d+)x(\d+)$/i.exec(value)?.slice(1).map(Number) ?? [];
      if (columns <= 0xffff && rows <= 0xffff) return { windowSize: { columns, rows } };
      throw new Failure(`"${value}" is not a window size such as 80x24`, Code.OptionSyntax);
    }
    case 'BINARY':
      return { binary: value !== '0' };
    default:
      throw new Failure(`"${name}" is not one of TTYPE, XDISPLOC, NEW_ENV, WS, BINARY`, Code.UnknownOption);
  }
}
