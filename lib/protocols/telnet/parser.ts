import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';

/** RFC 854. */
export const Command = { SE: 240, SB: 250, WILL: 251, WONT: 252, DO: 253, DONT: 254, IAC: 255 } as const;

const [NUL, CR] = [0, 0x0d];
const MAX_SUBNEGOTIATION_BYTES = 4096;

export interface CommandListener {
  negotiate(verb: number, option: number): void;
  /** `parameters` start with the option. */
  subnegotiate(parameters: readonly number[]): void;
}

/** Is given one byte at each `yield`. */
type ByteReader<Result> = Generator<void, Result, number>;

/** Takes the commands out of a TELNET stream. */
export class TelnetParser {
  /** Set from an IAC to the end of its command. */
  private command: ByteReader<boolean> | undefined = undefined;
  private afterCr = false;

  constructor(private readonly listener: CommandListener) {}

  /** Gives the data in `bytes`, in a buffer of its own. */
  parse(bytes: Buffer): Buffer {
    const data = Buffer.allocUnsafe(bytes.length);
    let size = 0;
    for (let at = 0; at < bytes.length; at++) if (this.isData(bytes[at])) data[size++] = bytes[at];
    return data.subarray(0, size);
  }

  private isData(byte: number): boolean {
    if (this.command) {
      const { done, value } = this.command.next(byte);
      if (done) this.command = undefined;
      return value === true;
    }
    const padsCr = this.afterCr && byte === NUL;
    this.afterCr = byte === CR;
    if (byte === Command.IAC) (this.command = readCommand(this.listener)).next();
    return byte !== Command.IAC && !padsCr;
  }
}

/** Reads what follows an IAC. Gives whether that is a second IAC, which is data. */
function* readCommand(listener: CommandListener): ByteReader<boolean> {
  const verb = yield;
  if (verb === Command.SB) listener.subnegotiate(yield* readParameters());
  else if (verb >= Command.WILL && verb <= Command.DONT) listener.negotiate(verb, yield);
  return verb === Command.IAC;
}

function* readParameters(): ByteReader<number[]> {
  for (const parameters = []; parameters.length <= MAX_SUBNEGOTIATION_BYTES;) {
    const byte = yield;
    const escaped = byte === Command.IAC ? yield : undefined;
    if (escaped === Command.SE) return parameters;
    if (escaped === undefined || escaped === Command.IAC) parameters.push(byte);
    else throw new TransferError(Code.RecvError, 'a subnegotiation does not end with SE');
  }
  throw new TransferError(Code.TooLarge, `a subnegotiation is over the limit of ${MAX_SUBNEGOTIATION_BYTES} bytes`);
}

/** Doubles each IAC, so that it stays data. */
export function escapeData(bytes: string): string {
  return bytes.replaceAll('\xff', '\xff\xff');
}
