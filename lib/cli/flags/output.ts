import { nonEmpty } from '../arguments/values.js';
import { Failure } from '../failure.js';
import { action, setCommand, setOperation, setOption, toggle, valued, type FlagGroup } from './flag.js';

export const outputFlags: FlagGroup = {
  category: 'output',
  title: 'Where the response goes',
  flags: [
    valued('-o, --output <file>', 'Write to a file; #1 is the first glob of the URL', (text, { outputs }) => {
      outputs.push({ path: nonEmpty(text) });
    }),
    toggle('-O, --remote-name', 'Write to a file named after the URL', (on, { outputs, remoteNames }) => {
      if (on || remoteNames) outputs.push(on ? 'remote-name' : { path: '-' });
    }),
    toggle('--remote-name-all', 'Use -O for all URLs', setOperation('remoteNames')),
    toggle('-J, --remote-header-name', 'With -O, use the name that the server gives', setOperation('nameFromHeaders')),
    action('--out-null', 'Throw the response away', ({ outputs }) => outputs.push('discard')),
    valued('--output-dir <folder>', 'The folder for -o and -O', setOperation('outputFolder', nonEmpty)),
    toggle('--create-dirs', 'Create the folders of output files', setOperation('createFolders')),
    toggle('--no-clobber', 'Add a number to the name of a file that exists', setOperation('clobber')),
    toggle('--skip-existing', 'Skip a transfer whose file exists', setOperation('skipExisting')),
    toggle('--remove-on-error', 'Remove the file if the transfer fails', setOperation('removeOnError')),
    toggle('-R, --remote-time', "Give the file the remote file's time", setOption('fileTime')),
    toggle('-i, --show-headers, --include', 'Put the response headers in the output', setOperation('showHeaders')),
    valued('-D, --dump-header <file>', 'Write the response headers to a file', setOperation('headerFile', nonEmpty)),
    toggle('--suppress-connect-headers', "Leave a proxy's answer to CONNECT out of -i and -D", (on, operation) => {
      operation.showConnectHeaders = !on;
    }),
    toggle('--no-styled-output', 'Do not show header names in bold', setCommand('styledOutput')),
    toggle('-N, --no-buffer', 'Write each piece at once, as hawser always does', () => {}),
  ],

  finalize(operation): void {
    const { options, urls, outputs } = operation;
    if (outputs.length > urls.length && urls.every((source) => 'pattern' in source)) {
      operation.warn('there are more outputs than URLs');
    }
    if (options.resumeFrom === undefined) return;
    if (operation.clobber === false) throw new Failure('--continue-at cannot go with --no-clobber');
    if (operation.removeOnError) throw new Failure('--continue-at cannot go with --remove-on-error');
    if (operation.nameFromHeaders) throw new Failure('--continue-at cannot go with --remote-header-name');
  },
};
