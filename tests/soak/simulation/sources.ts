// The forms in which an errand gives its upload.

/** Gives `body` piece by piece, and an empty piece at its end. */
function reader(errand, body) {
  let at = 0;
  return (size = 20_000) => {
    const piece = body.subarray(at, at + errand.dice.portion(size));
    at += piece.length;
    return piece;
  };
}

const SOURCES = {
  bytes: (_errand, body) => body,

  file({ sim, id }, body) {
    sim.files.set(`/up/${id}`, body);
    return { path: `/up/${id}` };
  },

  callback(errand, body) {
    const read = reader(errand, body);
    return (size) => (errand.callback('its read callback'), errand.soonerOrLater(read(size)));
  },

  /** Like a Node stream, it has both `destroy` and an iterator with `return`. */
  stream(errand, body) {
    const read = reader(errand, body);
    const iterator = {
      async next() {
        const value = read();
        return errand.soonerOrLater({ value, done: value.length === 0 });
      },
      return: () => (errand.cleanUp('return'), errand.perhapsReject({ done: true })),
    };
    return { [Symbol.asyncIterator]: () => iterator, destroy: () => errand.cleanUp('destroy') };
  },
};

export function chooseSource(errand, body, needsSize) {
  const { dice } = errand;
  const name = dice.pick(['bytes', 'bytes', 'bytes', 'file', 'callback', 'callback', 'stream', 'stream']);
  const source = SOURCES[name](errand, body);
  const sized = (name === 'callback' || name === 'stream') && (needsSize || dice.oneIn(2));
  return sized ? { stream: source, size: body.length } : source;
}
