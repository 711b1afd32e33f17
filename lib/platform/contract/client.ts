import { Poll, type Address, type ConnectRequest, type Platform, type Socket } from '../../../include-types/index.js';
import type { RealPeer, Script } from './real-peer.js';
import type { RealWorld } from './real-world.js';

export const echo: Script = function* (peer) {
  for (let bytes; (bytes = yield* peer.read());) peer.send(bytes);
};

export const silence: Script = (peer) => peer.sleep(Infinity);

export const swallow: Script = function* (peer) {
  while (yield* peer.read());
};

export const greeting = (text: string): Script =>
  function* (peer) {
    peer.send(text);
    yield* silence(peer);
  };

/** Promises over a platform's calls, made in the only way that the contract allows: try, watch, and try again. */
export class Client {
  readonly sockets = new Set<Socket>();

  constructor(private readonly platform: Platform) {}

  keep(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket;
  }

  close(socket: Socket, abort = false): void {
    this.sockets.delete(socket);
    this.platform.close(socket, abort);
  }

  /** Gives the first result of `attempt` that is neither `undefined` nor `false`. It tries whenever it is told to. */
  when<Result>(socket: Socket, what: Poll, attempt: (events: Poll) => Result | undefined | false): Promise<Result> {
    return new Promise((resolve, reject) => {
      const finish = <Outcome>(settle: (outcome: Outcome) => void, outcome: Outcome): void => {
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

  ready(socket: Socket, what: Poll): Promise<Poll> {
    return this.when(socket, what, (events) => events);
  }

  async opened(socket: Socket): Promise<Socket> {
    await this.when(this.keep(socket), Poll.Out, () => this.platform.connected(socket));
    return socket;
  }

  async connect({ ip, port }: Address, request: Partial<ConnectRequest> = {}): Promise<Socket> {
    return this.opened(this.platform.connect({ to: { ip, port }, ...request }));
  }

  /** `size` bytes or more as latin1, or fewer if the stream ends. */
  read(socket: Socket, size = Infinity): Promise<string> {
    let text = '';
    return this.when(socket, Poll.In, () => {
      const bytes = this.platform.recv(socket);
      if (bytes) text += bytes.toString('latin1');
      return (bytes === null || text.length >= size) && text;
    });
  }

  write(socket: Socket, data: string | Buffer): Promise<boolean> {
    let sent = 0;
    return this.when(
      socket,
      Poll.Out,
      () => (sent += this.platform.send(socket, data.slice(sent, sent + 65536))) === data.length,
    );
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.platform.setTimer(ms, resolve));
  }

  /** Lets the loop go round a few times: enough for a callback that must not come. */
  async turns(): Promise<void> {
    for (let count = 0; count < 5; count++) await this.sleep(0);
  }

  async until(condition: () => unknown): Promise<void> {
    while (!condition()) await this.sleep(1);
  }
}

/** `Part` names the optional parts that the platform is known to have. */
export interface CaseContext<Part extends keyof Platform = never> {
  readonly world: RealWorld;
  readonly platform: Platform & Required<Pick<Platform, Part>>;
  readonly client: Client;
  /** Starts a server that runs `script`, and gives both ends of a connection to it. */
  readonly connectTo: (script: Script) => Promise<{ socket: Socket; peer: RealPeer }>;
}

export type Define<Part extends keyof Platform = never> = (
  title: string,
  body: (context: CaseContext<Part>) => unknown,
) => void;
