#!/usr/bin/env node
import { Code } from '../index.js';
import { parseArguments } from './arguments/parse.js';
import { Failure } from './failure.js';
import { helpText, versionText } from './report/help.js';
import { Messages } from './report/messages.js';
import { Schedule } from './run/schedule.js';
import { Session } from './run/session.js';
import { Command } from './settings.js';
import { textOf } from './system/bytes.js';
import { fs } from './system/files.js';
import { Outlet } from './system/outlet.js';

async function main(): Promise<number> {
  const command = new Command();
  let messages: Messages | undefined;
  try {
    parseArguments(commandLine(), command);
    messages = new Messages(command);
    const { information } = command;
    if (!information) return await new Schedule(command, new Session(command, messages)).run();
    Outlet.stdout.write(information === 'version' ? versionText() : helpText(information.helpOn));
    return Code.Ok;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (Outlet.stdout.broken) return error.code;
    if (messages) messages.error({ code: error.code, error });
    else new Messages(command).write(`hawser: ${error.message}\nhawser: try "hawser --help"\n`);
    return error.code;
  }
}

/** Node replaces the bytes of an argument that are not UTF-8. Linux still has them. */
function commandLine(): string[] {
  const words = process.argv.slice(2);
  if (!words.some((word) => word.includes('\ufffd')) || !fs.existsSync('/proc/self/cmdline')) return words;
  const original = textOf(fs.readFileSync('/proc/self/cmdline')).split('\0');
  return original.slice(-words.length - 1, -1);
}

// Exiting outright spares the wait for a look-up that was given up, or for standard input.
void main().then((code) => process.exit(code));
