import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';

/** RFC 854. */
export const Command = { SE: 240, SB: 250, WILL: 251, WONT: 252, DO: 253, DONT: 254, IAC: 255 } as const;

const [NUL, CR] = [0, 0x0d];
const LONGEST_SUBNEGOTIATION = 4096;

export interface CommandListener {
  negotiate(verb: number, option: number): void;
  /** `parameters` start with the option. */
  subnegotiate(parameters: readonly number[]): void;
}

type Place = 'data' | 'after CR' | 'command' | 'option' | 'parameters' | 'command in parameters';

/** Takes the commands out of a TELNET stream. */
export class TelnetParser {
  private place: Place = 'data';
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
    const { place } = this;
    switch (place) {
      case 'data':
      case 'after CR':
        this.place = byte === Command.IAC ? 'command' : byte === CR ? 'after CR' : 'data';
        return byte !== Command.IAC && (byte !== NUL || place === 'data');
      case 'command':
        this.verb = byte;
        this.place = byte === Command.SB ? 'parameters' : byte > Command.SB && byte < Command.IAC ? 'option' : 'data';
        return byte === Command.IAC;
      case 'option':
        this.place = 'data';
        this.listener.negotiate(this.verb, byte);
        return false;
      case 'parameters':
        if (byte === Command.IAC) this.place = 'command in parameters';
        else this.addParameter(byte);
        return false;
      case 'command in parameters':
        if (byte === Command.IAC) this.addParameter(byte);
        else this.endParameters(byte);
        return false;
    }
  }

  private addParameter(byte: number): void {
    this.place = 'parameters';
    if (this.parameters.push(byte) <= LONGEST_SUBNEGOTIATION) return;
    throw new TransferError(Code.TooLarge, `a subnegotiation is over the limit of ${LONGEST_SUBNEGOTIATION} bytes`);
  }

  private endParameters(command: number): void {
    if (command !== Command.SE) throw new TransferError(Code.RecvError, 'a subnegotiation does not end with SE');
    this.place = 'data';
    this.listener.subnegotiate(this.parameters.splice(0));
  }
}

/** Doubles each IAC, so that it stays data. */
export function escapeData(bytes: string): string {
  return bytes.replaceAll('\xff', '\xff\xff');
}
