// Where a transfer puts its download. Each sink has the `options` that ask for it, `isWhole(response)`, and perhaps
// `checkAfterwards()`.
import { Writable } from 'node:stream';
import { toFile, toStream } from 'hawser';

const OLD_FILE = Buffer.from('what the file held before');

/** A function that takes the chunks inside a turn of the engine. */
const taker = (transfer, name) => (chunk) => {
  transfer.check(!transfer.paused, 'was given bytes while paused');
  transfer.receive(chunk);
  transfer.callback(name);
  return transfer.soonerOrLater(undefined);
};

const SINKS = {
  memory: (transfer) => ({ options: {}, isWhole: ({ content }) => transfer.expected.equals(content) }),

  onData: (transfer) => ({
    options: { onData: taker(transfer, 'onData'), borrowChunks: transfer.random.oneIn(2) },
    isWhole: () => transfer.hasAll,
  }),

  handler(transfer) {
    const calls = [];
    let finishFailed = false;
    const sink = {
      write: taker(transfer, 'write'),
      finish() {
        calls.push('finish');
        finishFailed = true;
        transfer.callback('finish');
        finishFailed = false;
        return transfer.soonerOrLater(undefined);
      },
      cleanUp() {
        if (finishFailed) calls.pop();
        calls.push('cleanUp');
        transfer.cleanUp('cleanUp');
        return transfer.perhapsReject(undefined);
      },
    };
    return {
      options: { content: { accept: () => (calls.push('accept'), sink) } },
      isWhole: () => transfer.hasAll,
      checkAfterwards: () =>
        transfer.check(/^(accept,(finish|cleanUp))?$/.test(calls), `called its content handler so: ${calls}`),
    };
  },

  stream(transfer) {
    const destination = new Writable({
      highWaterMark: transfer.random.pick([1, 16_384]),
      write(chunk, _encoding, done) {
        transfer.receive(chunk);
        void Promise.resolve(transfer.soonerOrLater(undefined)).then(done);
      },
      destroy: (error, done) => (transfer.perhapsThrow("its destination's destroy"), done(error)),
    });
    return { options: { content: toStream(destination) }, isWhole: () => transfer.hasAll, destination };
  },

  file(transfer) {
    const { sim, random, expected } = transfer;
    const path = `/down/${transfer.id}`;
    const old = random.oneIn(2) ? OLD_FILE : undefined;
    if (old) sim.files.set(path, old);
    const holds = (bytes) => (bytes ? sim.files.get(path)?.equals(bytes) : !sim.files.get(path));
    return {
      options: { content: toFile(path) },
      isWhole: () => holds(expected),
      checkAfterwards() {
        transfer.check(holds(expected) || holds(old), 'left a partial file');
        if (transfer.state === 'failed') transfer.check(holds(old), 'failed, yet replaced its file');
      },
    };
  },
};

/** A body that never ends needs a sink that shows what has come. */
export function chooseSink(transfer) {
  const live = ['onData', 'onData', 'handler', 'stream'];
  return SINKS[transfer.random.pick(transfer.endless ? live : [...live, 'memory', 'memory', 'file', 'file'])](transfer);
}
