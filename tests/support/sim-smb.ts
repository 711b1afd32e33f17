import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';
import { md4 } from '../../lib/auth/ntlm/md4.js';
import { aesCmac } from '../../lib/protocols/smb/cmac.js';
import { MessageBuilder } from '../../lib/wire/builder.js';

export const SMB_LOGIN = { user: 'anna', password: 'secret' };
export const SMB_FILE_TIME = new Date('2020-01-01T00:00:00Z');

const COMMANDS = { 0: 'negotiate', 1: 'setup', 3: 'tree', 5: 'create', 6: 'close', 8: 'read', 9: 'write' };
const [PENDING, END_OF_FILE, MORE, NOT_FOUND, LOGON_FAILURE] = [0x103, 0xc0000011, 0xc0000016, 0xc0000034, 0xc000006d];
const NONCE = Buffer.from('8 bytes!');

const little = () => new MessageBuilder('little');
const hmac = (algorithm, key, ...parts) => createHmac(algorithm, key).update(Buffer.concat(parts)).digest();
const wide = (text) => Buffer.from(text, 'utf16le');
const framed = (message) => new MessageBuilder().sized(4, (rest) => rest.bytes(message)).finish();

/**
 * An SMB server for the simulator, with one share under any name. It takes `SMB_LOGIN` and signs, or takes `guest` and
 * does not. `bodyOf(path)` gives a buffer, latin1 text, or `undefined` for no such file. The options:
 * - `dialect` (0x202, 0x210 or 0x311), `encrypt` (for 0x311), and `credits`: how many the client holds at most.
 * - `alter(reply, request)` may change `{ status, fields, messageId, grant, signed, pending, delayMs }`.
 * Gives the server with its `requests`, its `uploads` (`{ path, body }`), and `sent`: every message, as on the wire.
 */
export function serveSmb(sim, origin, bodyOf, { alter = () => {}, ...options } = {}) {
  const { protocol, hostname, port } = new URL(origin);
  const [requests, uploads, sent] = [[], [], []];
  function* script(peer) {
    const session = new SmbServerSession(bodyOf, uploads, options);
    const send = (message) => sent.push(framed(message)) && peer.send(sent.at(-1));
    for (;;) {
      const request = session.open(Buffer.from(yield* peer.take((yield* peer.take(4)).readUInt32BE())));
      requests.push(Object.assign(request, { time: sim.now() }));
      const { messageId, grant } = request;
      const reply = { status: 0, fields: little().uint16(9).zeros(7).finish(), messageId, grant, signed: true };
      Object.assign(reply, session[request.command](request));
      alter(reply, request);
      if (reply.pending) send(session.seal(request, { ...reply, status: PENDING, grant: 0, signed: false }));
      const message = session.seal(request, reply);
      if (!reply.delayMs) send(message);
      else if (reply.delayMs < Infinity) sim.sleep(reply.delayMs).then(() => send(message));
    }
  }
  const server = sim.serve(`${hostname}:${port || 445}`, script, { tls: protocol === 'smbs:' });
  return { ...server, requests, uploads, sent };
}

/** What the server knows of one connection. It throws if the client breaks a rule. */
class SmbServerSession {
  transcript = Buffer.alloc(64);
  nextId = 0;
  /** The first message number that no credit covers. */
  idLimit = 1;

  constructor(bodyOf, uploads, { dialect = 0x311, encrypt = false, credits = 64 }) {
    Object.assign(this, { bodyOf, uploads, dialect, encrypt, credits });
  }

  open(received) {
    const sealed = received[0] === 0xfd;
    const message = sealed ? this.decrypt(received) : received;
    const [command, fields] = [COMMANDS[message[12]], message.subarray(64)];
    const [messageId, charge] = [message.readUInt32LE(24), message.readUInt16LE(6) || 1];
    if (messageId !== this.nextId || (this.nextId += charge) > this.idLimit) throw new Error('a request has no credit');
    if (this.key && (this.encrypt ? !sealed : !message.equals(this.sign(Buffer.from(message))))) {
      throw new Error('a request is not protected');
    }
    if (!this.key) this.remember(message);
    const grant = Math.min(message.readUInt16LE(14), this.credits - (this.idLimit - this.nextId));
    this.idLimit += grant;
    const request = { command, fields, message, messageId, grant, sealed };
    if (command !== 'read' && command !== 'write') return request;
    if (fields.readUInt32LE(4) > charge * 65_536) throw new Error('a request moves more than it pays for');
    return { ...request, size: fields.readUInt32LE(4), offset: Number(fields.readBigUInt64LE(8)) };
  }

  seal(request, { status, fields, messageId, grant, signed }) {
    const header = little().text('\xfeSMB', 'latin1').uint32(64).uint32(status).uint16(request.message[12]);
    header
      .uint16(grant)
      .uint32(status === PENDING ? 3 : 1)
      .zeros(4)
      .uint64(messageId)
      .zeros(4)
      .uint32(1)
      .uint64(1);
    const message = header.zeros(16).bytes(fields).finish();
    if (!this.key) return this.remember(message);
    return !signed ? message : request.sealed ? this.encryptReply(message) : this.sign(message);
  }

  negotiate() {
    const fields = little().uint16(65).uint16(1).uint16(this.dialect).uint16(1).zeros(16).uint32(4);
    fields
      .uint32(1 << 20)
      .uint32(1 << 20)
      .uint32(1 << 20)
      .zeros(20)
      .uint32(128);
    return { fields: fields.uint16(2).uint16(4).zeros(4).uint16(1).uint16(2).finish() };
  }

  setup({ message }) {
    const token = message.subarray(88);
    const answer = (flags) => little().uint16(9).uint16(flags).uint16(72);
    if (token[8] === 1) {
      const challenge = little().text('NTLMSSP\0').uint32(2).zeros(8).uint32(0x80201).bytes(NONCE).finish();
      return {
        status: MORE,
        fields: answer(0)
          .sized(2, (rest) => rest.bytes(challenge))
          .finish(),
      };
    }
    const [response, domain, user] = [20, 28, 36].map((at) =>
      token.subarray(token.readUInt32LE(at + 4)).subarray(0, token.readUInt16LE(at)),
    );
    if (user.equals(wide('guest'))) return { fields: answer(1).uint16(0).finish() };
    const userKey = hmac('md5', md4(wide(SMB_LOGIN.password)), wide(SMB_LOGIN.user.toUpperCase()), domain);
    const proof = hmac('md5', userKey, NONCE, response.subarray(16));
    if (!proof.equals(response.subarray(0, 16))) return { status: LOGON_FAILURE };
    this.key = hmac('md5', userKey, proof);
    return {
      fields: answer(this.encrypt ? 4 : 0)
        .uint16(0)
        .finish(),
    };
  }

  tree() {
    return { fields: little().uint16(16).uint8(1).zeros(13).finish() };
  }

  create({ fields }) {
    const [path, disposition] = [fields.toString('utf16le', 56), fields.readUInt32LE(36)];
    const body = disposition === 5 ? '' : this.bodyOf(path);
    if (body === undefined && disposition === 1) return { status: NOT_FOUND };
    this.file = { path, body: Buffer.from(body ?? '', 'latin1') };
    this.writing = disposition !== 1;
    const time = BigInt(SMB_FILE_TIME.getTime() + 11_644_473_600_000) * 10_000n;
    return {
      fields: little().uint16(89).zeros(22).uint64(time).zeros(16).uint64(this.file.body.length).zeros(32).finish(),
    };
  }

  read({ offset, size }) {
    const data = this.file.body.subarray(offset, offset + size);
    if (data.length === 0) return { status: END_OF_FILE };
    return { fields: little().uint16(17).uint16(80).uint32(data.length).zeros(8).bytes(data).finish() };
  }

  write({ offset, size, fields }) {
    const { body } = this.file;
    this.file.body = Buffer.concat([body], Math.max(body.length, offset + size));
    fields.copy(this.file.body, offset, 48);
    return { fields: little().uint16(17).zeros(2).uint32(size).zeros(8).finish() };
  }

  close() {
    if (this.writing) this.uploads.push(this.file);
    return { fields: little().uint16(60).zeros(58).finish() };
  }

  remember(message) {
    this.transcript = createHash('sha512').update(this.transcript).update(message).digest();
    return message;
  }

  derive(label) {
    const parts = [Buffer.from(`\0\0\0\x01${label}\0\0`), this.transcript, Buffer.of(0, 0, 0, 128)];
    return hmac('sha256', this.key, ...parts).subarray(0, 16);
  }

  sign(message) {
    message.fill(0, 48, 64)[16] |= 8;
    const mac =
      this.dialect === 0x311 ? aesCmac(this.derive('SMBSigningKey'))(message) : hmac('sha256', this.key, message);
    mac.copy(message, 48, 0, 16);
    return message;
  }

  decrypt(received) {
    const decipher = createDecipheriv('aes-128-gcm', this.derive('SMBC2SCipherKey'), received.subarray(20, 32));
    decipher.setAAD(received.subarray(20, 52)).setAuthTag(received.subarray(4, 20));
    return Buffer.concat([decipher.update(received.subarray(52)), decipher.final()]);
  }

  encryptReply(message) {
    const covered = little().uint64(this.nextId).zeros(8).uint32(message.length).zeros(2).uint16(1).uint64(1).finish();
    const cipher = createCipheriv('aes-128-gcm', this.derive('SMBS2CCipherKey'), covered.subarray(0, 12));
    const sealed = Buffer.concat([cipher.setAAD(covered).update(message), cipher.final()]);
    return Buffer.concat([Buffer.from('\xfdSMB', 'latin1'), cipher.getAuthTag(), covered, sealed]);
  }
}
