// What each layer of a transfer sees of the one above it. With these, imports run one way: from the engine to the
// task, its lifecycle, the active transfer, and that transfer's parts.
import type {
  CheckedOptions,
  ContentHandler,
  EngineOptions,
  Transfer,
  TransferResponse,
} from '../../include-types/index.js';
import type { waitFor } from '../async/promises.js';
import type { Resume } from '../body/whole.js';
import type { WriterHost } from '../body/writer/client.js';
import type { Pool } from '../connection/pool/pool.js';
import type { Waiter, WaitingTransfer } from '../connection/pool/waiter.js';
import type { ConnectContext, Reactor } from '../connection/reactor.js';
import type { SideSockets } from '../connection/side-sockets.js';
import type { TransferError } from '../errors/transfer-error.js';
import type { Diagnostics } from './diagnostics.js';
import type { ProtocolRegistry } from './protocol-registry.js';
import type { TransferRecord } from './record.js';
import type { Scheduler } from './scheduler.js';
import type { PacedUpload } from './upload.js';

/** The parts that the engine is given, since it must not name them. */
export interface Wiring {
  readonly protocols: ProtocolRegistry;
  /** For a transfer with neither `content` nor `onData`. */
  readonly defaultContent: ContentHandler<unknown>;
  /** How `transfer.wait` waits for a promise. */
  readonly wait: typeof waitFor;
}

export interface Counts {
  /** The user's unfinished transfers, and how many of those are queued. */
  running: number;
  queued: number;
  succeeded: number;
  failed: number;
  connections: number;
  openFiles: number;
}

/** The engine, as its transfers see it. */
export interface EngineHost extends Reactor {
  readonly options: EngineOptions;
  readonly wiring: Wiring;
  readonly scheduler: Scheduler;
  readonly pool: Pool;
  readonly counts: Counts;
  /** Set only while the process lacks descriptors. */
  readonly shortage: Shortage | undefined;
  beginShortage(since?: number): Shortage;
  /** Tells any shortage that a descriptor may be free: one was closed, or a transfer that waited has found one. */
  descriptorFreed(): void;
  /** Unless a call further out will do so, deals with all that was put off and brings the loop up to date. */
  flush(): void;
  /** Holds back what a callback of the loop threw. It is not a transfer's failure, and must not break a turn. */
  rethrowLater(error: unknown): void;
}

/** How a wait for a descriptor ends. */
export type WaitOutcome = 'retry' | 'give-up';

/** A lack of descriptors, as the transfers that meet it see it. */
export interface Shortage {
  /** There was no descriptor for the transfer's slot, which it still holds. Returns whether to ask for a slot again. */
  shrinkPoolFor(transfer: TransferHost): boolean;
  /** There was none for a file or a side socket. */
  wait(transfer: TransferHost, resume: (outcome: WaitOutcome) => void): void;
  /** Ends the waits of a transfer that has failed. */
  cancelWaits(transfer: TransferHost): void;
}

/** A task, as its lifecycle and its transfer see it. */
export interface TaskHost extends WaitingTransfer, Pick<Transfer, 'reached' | 'missed' | 'fail' | 'commit'> {
  readonly engine: EngineHost;
  readonly options: CheckedOptions;
  readonly addedAt: number;
  /** Set if a diagnostics channel had a subscriber when it was added. */
  readonly diagnostics: Diagnostics | undefined;
  /** Whether it counts as one of the user's running transfers. */
  readonly counted: boolean;
  /** Whether it has yet to ask for a slot, or a cap holds it back. */
  readonly queued: boolean;
  /** Whether the user is to be given nothing just now: it is paused, or is being aborted. */
  readonly halted: boolean;
  readonly paused: boolean;
  /** The error with which it is being aborted from outside its dialogue. */
  readonly abortReason: TransferError | undefined;
  /** Set when nobody waits for its end: it was removed, or the Multi was closed. */
  readonly cancelled: boolean;
  /** Whether the engine still gives it turns. */
  readonly scheduled: boolean;
  joinQueue(): void;
  leaveQueue(): void;
  /** Takes back the wake-up that `reached` and `missed` have booked. */
  dropDeadline(): void;
  /** Has the transfer fail at its next step. It is not woken for that. */
  abort(error: TransferError): void;
  /** Takes the ended transfer out of the engine. `report` follows. */
  retire(error: TransferError | undefined): void;
  /** Tells the owner, exactly once. */
  report(response: TransferResponse<unknown>, error: TransferError | undefined): void;
}

/** A transfer under way, as its parts see it: its progress, its attempt, its download. */
export interface TransferHost extends ConnectContext, WriterHost {
  readonly reactor: EngineHost;
  readonly task: TaskHost;
  readonly record: TransferRecord;
  readonly upload: PacedUpload | undefined;
  readonly resume: Resume | undefined;
  /** The request's place in the pool, from `Stage.Waiting` until it lets go of the network. */
  readonly waiter: Waiter | undefined;
  readonly attempt: { readonly sideSockets: SideSockets | undefined } | undefined;
  /** What it has failed with, from `Stage.Failing` on. */
  readonly failure: TransferError | undefined;
  /** Whether the request has moved no body, and so can give up its connection and be made again. */
  readonly canStartOver: boolean;
}
