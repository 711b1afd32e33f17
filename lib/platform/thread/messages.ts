// All that the two threads say to each other. A message calls a method of the object that has its id on the other
// thread: the calling thread gives orders, and the I/O thread makes reports. Messages arrive in the order of sending.
import type {
  Address,
  ConnectRequest,
  Files,
  LookupRequest,
  OpenFile,
  Outgoing,
  Socket,
  TlsInfo,
  TlsRequest,
  TlsSession,
} from '../../../include-types/index.js';
import type { ClonedError } from './cloning.js';
import type { NodeSettings } from './node-settings.js';

/** The id of each thread's own end. Sockets, look-ups and file calls have theirs from the calling thread. */
export const ROOT = 0;

export type TlsOrder = Omit<TlsRequest, 'onSession'>;
export type ConnectOrder = Omit<ConnectRequest, 'tls'>;
export type LookupOrder = Omit<LookupRequest, 'onPartial'> & { readonly wantsPartial: boolean };
export type Tuning = Pick<ConnectRequest, 'keepAliveMs' | 'noDelay'>;

export interface FileOrder {
  /** The id of the call that opened the file, for a method of `OpenFile`. */
  readonly file?: number;
  readonly method: Exclude<keyof Files, 'reserve'> | keyof OpenFile;
  readonly values: readonly unknown[];
}

export interface RootOrders {
  /** With `tls`, the handshake follows at once. */
  connect(id: Socket, request: ConnectOrder, tls: TlsOrder | undefined): void;
  listen(id: Socket, local: Address): void;
  openDatagrams(id: Socket, local: Address): void;
  lookUp(id: number, request: LookupOrder): void;
  callFiles(data: Buffer | undefined, id: number, order: FileOrder): void;
  adoptSettings(settings: NodeSettings): void;
  /** Asks for `onPolled`, behind the news of all I/O that is ready by then. */
  poll(): void;
  /** Asks for `onAlarm` when the clock reads `time`, in place of the last such order. */
  setAlarm(time: number): void;
  /** Closes every socket. The thread ends by itself once what they have taken is delivered. */
  end(): void;
}

export interface RootReports {
  onPolled(): void;
  onAlarm(): void;
  onCrash(error: ClonedError): void;
}

/** For a socket or a look-up. */
export interface CloseOrder {
  close(abort: boolean): void;
}

export interface SocketOrders extends CloseOrder {
  /** The caller has taken this much of what was reported. */
  credit(size: number): void;
}

export interface SocketReports {
  onOpen(local: Address): void;
  /** The system has taken this much of what was sent. */
  onCredit(size: number): void;
  /** Nothing more will come or go. */
  onError(error: ClonedError): void;
}

export interface StreamOrders extends SocketOrders {
  send(data: Outgoing): void;
  shutdown(): void;
  tune(settings: Tuning): void;
  startTls(request: TlsOrder): void;
  stopTls(notify: boolean): void;
}

export interface StreamReports extends SocketReports {
  onData(bytes: Buffer): void;
  onEnd(): void;
  /** Nothing more will go, though the peer's answer may still come. */
  onSendError(error: ClonedError): void;
  onShutdown(): void;
  onTlsStarted(info: TlsInfo): void;
  /** `layer` counts the socket's handshakes from 0. */
  onSession(session: TlsSession, layer: number): void;
  onTlsStopped(): void;
}

export interface ListenerOrders extends CloseOrder {
  /** Gives the connection that was reported an id. The next is reported only after this. */
  accept(id: Socket): void;
}

export interface ListenerReports extends SocketReports {
  onConnection(from: Address, local: Address): void;
}

export interface DatagramOrders extends SocketOrders {
  sendTo(data: Buffer, to: Address): void;
}

export interface DatagramReports extends SocketReports {
  onDatagram(data: Buffer, from: Address): void;
}

export interface LookupReports {
  onPartial(ips: readonly string[]): void;
  onAnswer(ips: readonly string[], error: ClonedError | undefined): void;
}

export interface FileReports {
  onResult(result: unknown): void;
  onError(error: ClonedError): void;
}

/** A call of one of `Calls`' methods. A Buffer as its first value is lent to the receiver until its turn ends. */
export type Message<Calls> = {
  [Name in keyof Calls]: Calls[Name] extends (...values: infer Values) => void
    ? [id: number, name: Name, ...values: Values]
    : never;
}[keyof Calls];

export type Order = Message<RootOrders & StreamOrders & ListenerOrders & DatagramOrders>;
export type Report = Message<
  RootReports & StreamReports & ListenerReports & DatagramReports & LookupReports & FileReports
>;
