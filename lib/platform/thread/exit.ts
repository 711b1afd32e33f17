// Node stops all workers when the process ends, with whatever they have yet to send. So the end waits for them.
import { now } from '../node/timers.js';

const EXIT_LIMIT_MS = 2500;

export interface Sender {
  close(): void;
  /** Waits until the system has all orders so far, or once it is closed, until all has been delivered. */
  catchUp(deadline: number): void;
}

const senders = new Set<Sender>();

export function awaitAtExit(sender: Sender): void {
  if (senders.size === 0) process.on('beforeExit', goLast).on('exit', finish);
  senders.add(sender);
}

export function forgetAtExit(sender: Sender): void {
  senders.delete(sender);
  if (senders.size === 0) process.off('beforeExit', goLast).off('exit', finish);
}

function goLast(): void {
  process.off('exit', finish).on('exit', finish);
}

function finish(): void {
  const deadline = now() + EXIT_LIMIT_MS;
  // A listener behind this one, which only `process.exit` leaves there, may still want to make a transfer.
  if (process.listeners('exit').at(-1) === finish) for (const sender of senders) sender.close();
  for (const sender of senders) sender.catchUp(deadline);
}
