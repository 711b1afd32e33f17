import type {
  Address,
  Cancel,
  CheckedOptions,
  Phase,
  Platform,
  Poll,
  Socket,
  Transfer,
  TransferResponse,
} from '../../include-types/index.js';
import type { Caches } from './caches.js';

/** A socket that the engine can be asked to watch. */
export interface Watch {
  readonly socket: Socket;
  /** Called inside a turn when the socket may be ready. */
  onReady: () => void;
  /** Asks for one call of `onReady`. An event cancels all that was asked for, so nothing unwanted stays watched. */
  want(what: Poll): void;
  /** Takes the socket out of the loop and closes it. What was sent is still delivered. A second call does nothing. */
  close(): void;
  /** As `close`, but what has not been delivered is dropped. */
  abort(): void;
}

/** Work of a connection's own, which runs in the engine's turns. */
export interface ConnectionJob {
  wake(): void;
  wakeAt(time: number): void;
  /** Forgets any wake-up that is booked. */
  cancel(): void;
}

/** What connections need from the engine above them. */
export interface Reactor {
  readonly platform: Platform;
  readonly now: number;
  /** Goes up with each turn. */
  readonly turn: number;
  readonly caches: Caches;
  watch(socket: Socket, onReady: () => void): Watch;
  createJob(run: () => void): ConnectionJob;
  nextConnectionId(): number;
  /** Runs a transfer of the engine's own, outside the user's caps. It reports later, and not once cancelled. */
  startInternal(
    options: CheckedOptions,
    resolve: (response: TransferResponse<unknown>) => void,
    reject: (error: Error) => void,
  ): Cancel;
}

/** Whoever reads a connection at present: a transfer, its slot in the pool, or its shutdown. */
export interface LinkOwner {
  wake(): void;
  /** Bytes have arrived. */
  heard(): void;
}

export type PeerKind = 'server' | 'proxy';
export type ConnectStep = 'dns' | 'connect' | 'tls';

export interface ConnectProgress {
  /** Sets what an error will say of where it happened. `peer` is who is to blame in that phase. Default: the server. */
  enter(phase: Phase, peer?: PeerKind): void;
  finishStep(step: ConnectStep): void;
  /** Goes back to the handler's own phase, after a side socket or a TLS handshake that it asked for. */
  returnToHandler(): void;
}

/** A transfer, as the code that makes its connections sees it. */
export interface ConnectContext extends Transfer, LinkOwner {
  readonly reactor: Reactor;
  readonly progress: ConnectProgress;
  /** What goes into `info`. */
  readonly record: {
    /** A socket has connected, whatever becomes of its handshakes. */
    countConnect(): void;
    useAddresses(local: Address, remote: Address): void;
  };
  /** Set once it is being aborted. Its dialogue is closed at the next `yield`. */
  readonly abortReason: Error | undefined;
}
