// The forms in which a transfer gives its upload.

/** Gives `body` piece by piece, and an empty piece at its end. */
function reader(transfer, body) {
  let at = 0;
  return (size = 20_000) => {
    const piece = body.subarray(at, at + transfer.random.portion(size));
    at += piece.length;
    return piece;
  };
}

const SOURCES = {
  bytes: (_transfer, body) => body,

  file({ sim, id }, body) {
    sim.files.set(`/up/${id}`, body);
    return { path: `/up/${id}` };
  },

  callback(transfer, body) {
    const read = reader(transfer, body);
    return (size) => (transfer.callback('its read callback'), transfer.soonerOrLater(read(size)));
  },

  /** Like a Node stream, it has both `destroy` and an iterator with `return`. */
  stream(transfer, body) {
    const read = reader(transfer, body);
    const iterator = {
      async next() {
        const value = read();
        return transfer.soonerOrLater({ value, done: value.length === 0 });
      },
      return: () => (transfer.cleanUp('return'), transfer.perhapsReject({ done: true })),
    };
    return { [Symbol.asyncIterator]: () => iterator, destroy: () => transfer.cleanUp('destroy') };
  },
};

export function chooseSource(transfer, body, needsSize) {
  const { random } = transfer;
  const name = random.pick(['bytes', 'bytes', 'bytes', 'file', 'callback', 'callback', 'stream', 'stream']);
  const source = SOURCES[name](transfer, body);
  const sized = (name === 'callback' || name === 'stream') && (needsSize || random.oneIn(2));
  return sized ? { stream: source, size: body.length } : source;
}
