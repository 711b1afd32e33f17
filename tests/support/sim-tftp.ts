export const tftpPacket = (opcode, number, data = '') =>
  Buffer.concat([Buffer.of(0, opcode, (number >> 8) & 255, number & 255), Buffer.from(data, 'latin1')]);

/**
 * A TFTP server for the simulator, on port 69 of `host`. It answers each packet, from a new port for each request, and
 * never repeats one by itself. `copies(packet)` says how many times an answer is sent: 0 loses it. After block 65,535
 * it goes on with `rollover`. Gives `{ requests, uploads, errors }`, where an upload is `{ name, body }`.
 */
export function serveTftp(sim, host, bodyOf, { copies = () => 1, agree = true, rollover = 0 } = {}) {
  const [requests, uploads, errors] = [[], [], []];
  const numberOf = (block) => (block > 0xffff ? block + rollover : block) & 0xffff;

  sim.serveDatagrams(`${host}:69`, ({ data: request, from }) => {
    const fields = request.toString('latin1', 2, request.length - 1).split('\0');
    requests.push(fields);
    const [name] = fields;
    const reading = request[1] === 1;
    const body = reading ? bodyOf(name) : '';
    const agreed = agree && fields.includes('blksize');
    const blockSize = agreed ? Number(fields[fields.indexOf('blksize') + 1]) : 512;
    const blocks = [];
    let block = 0;

    const socket = sim.serveDatagrams(`${host}:0`, ({ data }) => {
      if (data[1] === 5) errors.push(data.readUInt16BE(2));
      else (reading ? onAck : onData)(data.readUInt16BE(2), data.subarray(4));
    });
    function answer(packet) {
      for (let left = copies(packet); left > 0; left--) socket.send(packet, from);
    }
    function onAck(number) {
      if (number === numberOf(block)) block++;
      const start = (block - 1) * blockSize;
      if (start <= body.length) answer(tftpPacket(3, numberOf(block), body.slice(start, start + blockSize)));
    }
    function onData(number, data) {
      if (number === numberOf(block + 1)) {
        block = blocks.push(data);
        if (data.length < blockSize) uploads.push({ name, body: Buffer.concat(blocks) });
      }
      answer(tftpPacket(4, number));
    }

    if (body === undefined) answer(tftpPacket(5, 1, 'Not here\0'));
    else if (agreed) answer(Buffer.from(`\0\x06${['BLKSIZE', blockSize, 'tsize', body.length].join('\0')}\0`));
    else if (reading) onAck(0);
    else answer(tftpPacket(4, 0));
  });
  return { requests, uploads, errors };
}
