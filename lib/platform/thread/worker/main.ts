// What runs on a thread that ThreadPlatform has started. source.cjs makes one text of this and all that it imports.
import { workerData, type MessagePort } from 'node:worker_threads';
import { setTimeout } from '../../node/timers.js';
import type { Role } from '../io-thread.js';
import { Signals } from '../signals.js';
import { serve } from './server.js';

/** With the I/O thread gone, nothing knows when a timer is due. The wake descriptor is written this often instead. */
const TICK_MS = 100;

/** The other end of `lifeline` is the I/O thread's, and so closes however that ends. */
function standSentinel(lifeline: MessagePort, signals: Signals): void {
  const tick = (): void => {
    signals.announceEnd();
    setTimeout(tick, TICK_MS);
  };
  lifeline.on('close', tick).on('message', () => {});
  signals.notify();
}

const given = workerData as Role;
const signals = new Signals(given.signals);
if (given.role === 'io') serve(given.port, signals);
else standSentinel(given.lifeline, signals);
