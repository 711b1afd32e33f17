import { Code, type Dialogue } from '../../../include-types/index.js';
import { printable } from '../../wire/byte-text.js';
import type { FtpControl } from './control.js';
import type { FtpLocation } from './location.js';

/** Whether a request has to start from the entry path, and an earlier one has left the connection elsewhere. */
export function mustReturnToEntry({ session, options }: FtpControl, { directory }: FtpLocation): boolean {
  if (session.directory === '') return false;
  if (options.commands?.afterLogin?.length) return true;
  return directory !== undefined && directory !== session.directory && !directory.startsWith('/');
}

export function* returnToEntry(control: FtpControl, entryPath: string): Dialogue {
  yield* enter(control, entryPath);
  control.session.directory = '';
}

export function* changeDirectory(control: FtpControl, { steps, directory }: FtpLocation): Dialogue {
  if (directory === undefined || directory === control.session.directory) return;
  for (const step of steps) yield* enter(control, step, { create: control.options.createDirectories });
  control.session.directory = directory;
}

function* enter(control: FtpControl, name: string, { create = false } = {}): Dialogue {
  control.session.directory = undefined;
  let reply = yield* control.command('CWD', name);
  if (!reply.positive && create) {
    // MKD also fails when another client has just made the directory, so the second CWD decides.
    const made = yield* control.command('MKD', name);
    reply = yield* control.command('CWD', name);
    if (!reply.positive && !made.positive) {
      throw control.refusal(Code.RemoteAccessDenied, `cannot make the directory "${printable(name)}"`, made);
    }
  }
  if (!reply.positive) {
    throw control.refusal(Code.RemoteAccessDenied, `cannot enter the directory "${printable(name)}"`, reply);
  }
}
