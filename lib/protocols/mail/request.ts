import { Code, type Transfer } from '../../../include-types/index.js';
import { customMethod, decodeUrlPart } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';

/** The command in `method`, as bytes. As in libcurl, percent escapes in it are decoded. */
export function customCommand(transfer: Transfer): string | undefined {
  const method = customMethod(transfer);
  return method ? decodeUrlPart(method, 'the command') : undefined;
}

/** The first word of a command, in upper case. */
export function verbOf(command: string): string {
  return command.split(' ', 1)[0].toUpperCase();
}

export function misuse(message: string): TransferError {
  return new TransferError(Code.BadFunctionArgument, message);
}
