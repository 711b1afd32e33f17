import { Poll } from '../../../include-types/index.js';

export function* echo(peer) {
  for (let bytes; (bytes = yield* peer.read());) peer.send(bytes);
}

export function* silence(peer) {
  yield* peer.sleep(Infinity);
}

export function* swallow(peer) {
  while (yield* peer.read());
}

/** Waiting calls over a platform, in the only way that the contract allows: try, watch, and try again. */
export class Client {
  sockets = new Set();

  constructor(platform) {
    this.platform = platform;
  }

  keep(socket) {
    this.sockets.add(socket);
    return socket;
  }

  close(socket, abort = false) {
    this.sockets.delete(socket);
    this.platform.close(socket, abort);
  }

  /** Gives the first result of `attempt` that is neither `undefined` nor `false`. It tries whenever it is told to. */
  when(socket, what, attempt) {
    return new Promise((resolve, reject) => {
      const finish = (settle, outcome) => {
        this.platform.unwatch(socket);
        settle(outcome);
      };
      this.platform.watch(socket, what, (events) => {
        try {
          const result = attempt(events);
          if (result !== undefined && result !== false) finish(resolve, result);
        } catch (error) {
          finish(reject, error);
        }
      });
    });
  }

  ready(socket, what) {
    return this.when(socket, what, (events) => events);
  }

  async opened(socket) {
    await this.when(this.keep(socket), Poll.Out, () => this.platform.connected(socket));
    return socket;
  }

  async connect({ ip, port }, request = {}) {
    return this.opened(this.platform.connect({ to: { ip, port }, ...request }));
  }

  /** `size` bytes or more as latin1, or fewer if the stream ends. */
  read(socket, size = Infinity) {
    let text = '';
    return this.when(socket, Poll.In, () => {
      const bytes = this.platform.recv(socket);
      if (bytes) text += bytes.toString('latin1');
      return (bytes === null || text.length >= size) && text;
    });
  }

  write(socket, data) {
    let sent = 0;
    return this.when(
      socket,
      Poll.Out,
      () => (sent += this.platform.send(socket, data.slice(sent, sent + 65536))) === data.length,
    );
  }

  sleep(ms) {
    return new Promise((resolve) => this.platform.setTimer(ms, resolve));
  }

  /** Lets the loop go round a few times: enough for a callback that must not come. */
  async turns() {
    for (let count = 0; count < 5; count++) await this.sleep(0);
  }

  async until(condition) {
    while (!condition()) await this.sleep(1);
  }
}

export const rejection = (promise) =>
  promise.then(
    () => Promise.reject(new Error('it did not fail')),
    (error) => error,
  );
