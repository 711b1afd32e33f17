/** How often the I/O thread has had news. The calling thread sleeps on it. */
const NEWS = 0;
/** 1 while the next news is to be written to the wake descriptor. */
const ARMED = 1;
/** How many threads may be about to write to it. */
const WRITERS = 2;
const ENDED = 3;
const CELLS = 4;

/** What an eventfd takes. To a pipe it is eight bytes like any others. */
const ONE = new Uint8Array(BigUint64Array.of(1n).buffer);
/** A write takes longer only if the descriptor blocks, or if its thread has died in the middle. */
const WRITE_LIMIT_MS = 1000;

export interface SharedSignals {
  readonly memory: SharedArrayBuffer;
  readonly wakeDescriptor: number | undefined;
}

/** What the threads tell each other through shared memory, which needs no event loop to be heard. */
export class Signals {
  /** Whether there is a wake descriptor to write to. */
  canWake: boolean;
  private readonly cells: Int32Array;

  static create(wakeDescriptor: number | undefined): Signals {
    return new Signals({ memory: new SharedArrayBuffer(CELLS * Int32Array.BYTES_PER_ELEMENT), wakeDescriptor });
  }

  constructor(readonly shared: SharedSignals) {
    this.cells = new Int32Array(shared.memory);
    this.canWake = shared.wakeDescriptor !== undefined;
  }

  get news(): number {
    return Atomics.load(this.cells, NEWS);
  }

  get ended(): boolean {
    return Atomics.load(this.cells, ENDED) === 1;
  }

  /** Counts as news, and ends a `sleep`. Each thread's first news is that it has started. */
  notify(): void {
    Atomics.add(this.cells, NEWS, 1);
    Atomics.notify(this.cells, NEWS);
  }

  /** Wakes the calling thread, whichever way it sleeps. */
  announce(): void {
    this.notify();
    this.wake();
  }

  announceEnd(): void {
    Atomics.store(this.cells, ENDED, 1);
    this.announce();
  }

  /** Sleeps for `ms`, or until `news` differs from `seen`. */
  sleep(seen: number, ms: number): void {
    Atomics.wait(this.cells, NEWS, seen, ms);
  }

  /** Writes to the wake descriptor, if it is armed, and disarms it. */
  wake(): void {
    const { cells } = this;
    if (Atomics.load(cells, ARMED) === 0) return;
    Atomics.add(cells, WRITERS, 1);
    try {
      if (Atomics.exchange(cells, ARMED, 0) === 1) {
        process.getBuiltinModule('node:fs').writeSync(this.shared.wakeDescriptor!, ONE);
      }
    } catch {
      // A full pipe is readable already, and nobody watches a closed one.
    }
    Atomics.sub(cells, WRITERS, 1);
    Atomics.notify(cells, WRITERS);
  }

  arm(): void {
    if (this.canWake) Atomics.store(this.cells, ARMED, 1);
  }

  disarm(): void {
    Atomics.store(this.cells, ARMED, 0);
  }

  /** Disarms for good, and waits for a write that has begun. The descriptor can be closed after this. */
  silence(): void {
    this.canWake = false;
    this.disarm();
    for (let writers; (writers = Atomics.load(this.cells, WRITERS)) > 0;) {
      if (Atomics.wait(this.cells, WRITERS, writers, WRITE_LIMIT_MS) === 'timed-out') return;
    }
  }
}
