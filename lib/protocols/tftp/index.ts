import { Code, type Dialogue, type Protocol, type Transfer } from '../../../include-types/index.js';
import { checkWhole } from '../../body/whole.js';
import { isUpload, refuseUnsupported } from '../../dialogue/request.js';
import { readUpload } from '../../dialogue/upload.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecode } from '../../url/percent.js';
import { TftpSession, DEFAULT_RETRANSMIT_MS } from './session.js';
import { DEFAULT_BLOCK_SIZE, illegal, Opcode, packet, parseOptionAck, requestPacket } from './packets.js';

const BLOCK_NUMBERS = 0x10000;

interface TftpRequest {
  readonly bytes: Buffer;
  readonly blockSize: number;
  /** Whether the bytes on the wire are the file's, so that its size counts them. */
  readonly exact: boolean;
}

/** RFC 1350, with the URLs of RFC 3617. */
function* perform(transfer: Transfer): Dialogue {
  refuseUnsupported(transfer, 'noBody');
  const request = requestFor(transfer);
  const session = new TftpSession(transfer, yield* transfer.openDatagramSocket());
  try {
    yield* (isUpload(transfer) ? upload : download)(transfer, session, request);
  } finally {
    session.abort();
  }
}

function requestFor(transfer: Transfer): TftpRequest {
  const { target, options } = transfer;
  const upload = isUpload(transfer) ? transfer.upload : undefined;
  const { blockSize = DEFAULT_BLOCK_SIZE, negotiate = true, retransmitMs = DEFAULT_RETRANSMIT_MS } = options.tftp ?? {};
  const [, path, asked = ''] = /^\/(.*?)(?:;mode=(\w*))?$/is.exec(target.path)!;
  const name = percentDecode(path);
  if (name === '') throw illegal('the URL names no file');
  if (name.includes('\0')) throw new TransferError(Code.UrlMalformed, 'the file name contains a NUL');
  const mode = /^[an]/i.test(asked) ? 'netascii' : 'octet';
  const proposal = ['tsize', upload?.size ?? 0, 'blksize', blockSize, 'timeout', Math.ceil(retransmitMs / 1000)];
  const bytes = requestPacket(upload ? Opcode.Write : Opcode.Read, [name, mode, ...(negotiate ? proposal : [])]);
  return { bytes, blockSize, exact: mode === 'octet' };
}

function* download(transfer: Transfer, session: TftpSession, request: TftpRequest): Dialogue {
  let [blockSize, size, received] = [DEFAULT_BLOCK_SIZE, undefined as number | undefined, 0];
  let block = yield* session.exchange(request.bytes);
  if (block.opcode === Opcode.OptionAck) {
    ({ blockSize, size } = parseOptionAck(block.data, request.blockSize));
    if (!request.exact) size = undefined;
    transfer.beginBody(size);
    block = yield* session.exchange(packet(Opcode.Ack, 0));
  }
  for (; ; block = yield* session.exchange(packet(Opcode.Ack, block.number))) {
    if (block.data.length > blockSize) throw illegal(`a block is larger than the agreed ${blockSize} bytes`);
    received += block.data.length;
    if (block.data.length > 0) transfer.write(block.data);
    if (block.data.length < blockSize) break;
    while (!transfer.wantsBody()) yield;
  }
  session.finish(packet(Opcode.Ack, block.number));
  checkWhole(received, size);
}

function* upload(transfer: Transfer, session: TftpSession, request: TftpRequest): Dialogue {
  const first = yield* session.exchange(request.bytes);
  const agreed = first.opcode === Opcode.OptionAck;
  const blockSize = agreed ? parseOptionAck(first.data, request.blockSize).blockSize : DEFAULT_BLOCK_SIZE;
  for (let block = 1; ; block = (block + 1) % BLOCK_NUMBERS) {
    const data = yield* readUpload(transfer, blockSize);
    yield* session.exchange(packet(Opcode.Data, block, data));
    if (data.length < blockSize) return session.finish();
  }
}

export const tftpProtocols: readonly Protocol[] = [{ scheme: 'tftp', defaultPort: 69, connectionless: true, perform }];
