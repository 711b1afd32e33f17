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

type TelnetState = 'data' | 'after CR' | 'command' | 'option' | 'parameters' | 'command in parameters';

/** Takes the commands out of a TELNET stream. */
export class TelnetParser {
  private state: TelnetState = 'data';
  private verb = 0;
  private parameters: number[] = [];

  constructor(private readonly listener: CommandListener) {}

  /** Gives the data in `bytes`, in a buffer of its own. */
  parse(bytes: Buffer): Buffer {
    const data = Buffer.allocUnsafe(bytes.length);
    let size = 0;
    for (const byte of bytes) if (this.isData(byte)) data[size++] = byte;
    return data.subarray(0, size);
  }

  private isData(byte: number): boolean {
    const { state } = this;
    switch (state) {
      case 'data':
      case 'after CR':
        this.state = byte === Command.IAC ? 'command' : byte === CR ? 'after CR' : 'data';
        return byte !== Command.IAC && (byte !== NUL || state === 'data');
      case 'command':
        this.verb = byte;
        this.state = byte === Command.SB ? 'parameters' : byte > Command.SB && byte < Command.IAC ? 'option' : 'data';
        return byte === Command.IAC;
      case 'option':
        this.state = 'data';
        this.listener.negotiate(this.verb, byte);
        return false;
      case 'parameters':
        if (byte === Command.IAC) this.state = 'command in parameters';
        else this.addParameter(byte);
        return false;
      case 'command in parameters':
        if (byte === Command.IAC) this.addParameter(byte);
        else this.endParameters(byte);
        return false;
    }
  }

  private addParameter(byte: number): void {
    this.state = 'parameters';
    if (this.parameters.push(byte) <= MAX_SUBNEGOTIATION_BYTES) return;
    throw new TransferError(Code.TooLarge, `a subnegotiation is over the limit of ${MAX_SUBNEGOTIATION_BYTES} bytes`);
  }

  private endParameters(command: number): void {
    if (command !== Command.SE) throw new TransferError(Code.RecvError, 'a subnegotiation does not end with SE');
    this.state = 'data';
    this.listener.subnegotiate(this.parameters.splice(0));
  }
}

/** Doubles each IAC, so that it stays data. */
export function escapeData(bytes: string): string {
  return bytes.replaceAll('\xff', '\xff\xff');
}
