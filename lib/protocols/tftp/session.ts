import type { Address, DatagramSocket, Dialogue, Transfer } from '../../../include-types/index.js';
import { checkReplyDeadline, replyDeadline } from '../../dialogue/bytes.js';
import { parseIp } from '../../url/ip.js';
import { failureIn, Opcode, packet, parsePacket, type TftpPacket } from './packets.js';

export const DEFAULT_RETRANSMIT_MS = 5000;
const [UNDEFINED_ERROR, UNKNOWN_TRANSFER] = [0, 5];

/** TFTP's lock step: each packet is retransmitted until it is answered, and duplicates and strays are dropped. */
export class TftpSession {
  /** The server's transfer ID (its port), from its first answer until either side has ended the transfer. */
  private peer: Address | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly socket: DatagramSocket,
  ) {}

  /** Sends `outgoing`, again and again if need be, until a packet comes that answers it. */
  *exchange(outgoing: Buffer): Dialogue<TftpPacket> {
    const { transfer } = this;
    const sent = parsePacket(outgoing)!;
    const deadline = replyDeadline(transfer);
    for (;;) {
      this.send(outgoing);
      const retransmitAt = transfer.now + (transfer.options.tftp?.retransmitMs ?? DEFAULT_RETRANSMIT_MS);
      for (; ; yield) {
        // A stale packet gets no answer: that would double all the traffic after it (RFC 1123, 4.2.3.1).
        for (let incoming; (incoming = this.receive());) if (answers(sent, incoming)) return incoming;
        checkReplyDeadline(transfer, deadline);
        if (transfer.missed(retransmitAt)) break;
      }
    }
  }

  /** Ends the transfer in good order, with a last packet if one is due. */
  finish(last?: Buffer): void {
    if (last) this.send(last);
    this.peer = undefined;
  }

  /** Sends an ERROR if the transfer is unfinished, so that the server stops retransmitting. */
  abort(): void {
    if (this.peer) this.finish(packet(Opcode.Error, UNDEFINED_ERROR, Buffer.from('Cancelled\0')));
  }

  private send(outgoing: Buffer): void {
    this.socket.send(outgoing, this.peer ?? this.socket.server);
  }

  private receive(): TftpPacket | undefined {
    for (let datagram; (datagram = this.socket.receive());) {
      const { data, from } = datagram;
      const incoming = parsePacket(data);
      if (incoming === undefined || !sameIp(from.ip, this.socket.server.ip)) continue;
      if (from.port === (this.peer ??= from).port) {
        if (incoming.opcode !== Opcode.Error) return incoming;
        this.finish();
        throw failureIn(incoming);
      }
      // A request that was repeated can start a second transfer at the server.
      if (incoming.opcode === Opcode.Error) continue;
      this.socket.send(packet(Opcode.Error, UNKNOWN_TRANSFER, Buffer.from('Unknown transfer\0')), from);
    }
    return undefined;
  }
}

function answers(sent: TftpPacket, { opcode, number }: TftpPacket): boolean {
  if (sent.opcode === Opcode.Read) return opcode === Opcode.OptionAck || (opcode === Opcode.Data && number === 1);
  if (sent.opcode === Opcode.Write) return opcode === Opcode.OptionAck || (opcode === Opcode.Ack && number === 0);
  if (sent.opcode === Opcode.Data) return opcode === Opcode.Ack && number === sent.number;
  // After block 65,535 most servers go on with 0, and some with 1.
  return opcode === Opcode.Data && (sent.number === 0xffff ? number <= 1 : number === sent.number + 1);
}

function sameIp(one: string, other: string): boolean {
  const spell = (ip: string): string => parseIp(ip.split('%')[0])?.join() ?? ip;
  return one === other || spell(one) === spell(other);
}
