// Where an errand puts its download. Each sink has the `options` that ask for it, `isWhole(response)`, and perhaps
// `checkAfterwards()`.
import { Writable } from 'node:stream';
import { toFile, toStream } from 'hawser';

const OLD_FILE = Buffer.from('what the file held before');

/** A function that takes the chunks inside a turn of the engine. */
const taker = (errand, name) => (chunk) => {
  errand.check(!errand.paused, 'was given bytes while paused');
  errand.receive(chunk);
  errand.callback(name);
  return errand.soonerOrLater(undefined);
};

const SINKS = {
  memory: (errand) => ({ options: {}, isWhole: ({ content }) => errand.expected.equals(content) }),

  onData: (errand) => ({
    options: { onData: taker(errand, 'onData'), borrowChunks: errand.dice.oneIn(2) },
    isWhole: () => errand.hasAll,
  }),

  handler(errand) {
    const calls = [];
    let finishFailed = false;
    const sink = {
      write: taker(errand, 'write'),
      finish() {
        calls.push('finish');
        finishFailed = true;
        errand.callback('finish');
        finishFailed = false;
        return errand.soonerOrLater(undefined);
      },
      cleanUp() {
        if (finishFailed) calls.pop();
        calls.push('cleanUp');
        errand.cleanUp('cleanUp');
        return errand.perhapsReject(undefined);
      },
    };
    return {
      options: { content: { accept: () => (calls.push('accept'), sink) } },
      isWhole: () => errand.hasAll,
      checkAfterwards: () =>
        errand.check(/^(accept,(finish|cleanUp))?$/.test(calls), `called its content handler so: ${calls}`),
    };
  },

  stream(errand) {
    const destination = new Writable({
      highWaterMark: errand.dice.pick([1, 16_384]),
      write(chunk, _encoding, done) {
        errand.receive(chunk);
        void Promise.resolve(errand.soonerOrLater(undefined)).then(done);
      },
      destroy: (error, done) => (errand.perhapsThrow("its destination's destroy"), done(error)),
    });
    return { options: { content: toStream(destination) }, isWhole: () => errand.hasAll, destination };
  },

  file(errand) {
    const { sim, dice, expected } = errand;
    const path = `/down/${errand.id}`;
    const old = dice.oneIn(2) ? OLD_FILE : undefined;
    if (old) sim.files.set(path, old);
    const holds = (bytes) => (bytes ? sim.files.get(path)?.equals(bytes) : !sim.files.get(path));
    return {
      options: { content: toFile(path) },
      isWhole: () => holds(expected),
      checkAfterwards() {
        errand.check(holds(expected) || holds(old), 'left a partial file');
        if (errand.state === 'failed') errand.check(holds(old), 'failed, yet replaced its file');
      },
    };
  },
};

/** A body that never ends needs a sink that shows what has come. */
export function chooseSink(errand) {
  const live = ['onData', 'onData', 'handler', 'stream'];
  return SINKS[errand.dice.pick(errand.endless ? live : [...live, 'memory', 'memory', 'file', 'file'])](errand);
}
