import { Code } from '../index.js';
import { textOf } from '../wire/byte-text.js';
import { parseArguments } from './arguments/parse.js';
import { Failure } from './failure.js';
import { helpText, versionText } from './report/help.js';
import { Messages } from './report/messages.js';
import { JobScheduler } from './run/scheduler.js';
import { RunContext } from './run/context.js';
import { Command } from './settings.js';
import { fs } from './system/files.js';
import { OutputStream } from './system/output-stream.js';

/** Does what the command line says. `usual` says that all transfers were HTTP and the exit code is 0. */
export async function runCommand(): Promise<{ code: number; usual: boolean }> {
  const command = new Command();
  let messages: Messages | undefined;
  try {
    parseArguments(commandLine(), command);
    messages = new Messages(command);
    const { information } = command;
    if (information) {
      OutputStream.stdout.write(information === 'version' ? versionText() : helpText(information.helpOn));
      return { code: Code.Ok, usual: false };
    }
    const context = new RunContext(command, messages);
    const code = await new JobScheduler(command, context).run();
    return { code, usual: code === Code.Ok && context.onlyHttp };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (!messages) new Messages(command).write(`hawser: ${error.message}\nhawser: try "hawser --help"\n`);
    else if (!OutputStream.stdout.broken) messages.error({ code: error.code, error });
    return { code: error.code, usual: false };
  }
}

/** Node replaces the bytes of an argument that are not UTF-8. Linux still has them. */
function commandLine(): string[] {
  const words = process.argv.slice(2);
  if (!words.some((word) => word.includes('\ufffd')) || !fs.existsSync('/proc/self/cmdline')) return words;
  const original = textOf(fs.readFileSync('/proc/self/cmdline')).split('\0');
  return original.slice(-words.length - 1, -1);
}
