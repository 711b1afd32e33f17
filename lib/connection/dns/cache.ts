import type { Cancel, LookupCallback, Transfer } from '../../../include-types/index.js';
import { messageOf, systemCode } from '../../errors/transfer-error.js';
import { BoundedMap } from '../../collections/bounded-map.js';
import { isAnswer } from './families.js';

const ENTRY_LIMIT = 4096;
const BYTE_LIMIT = 4 * 1024 * 1024;
/** What V8 spends on a string besides its characters. */
const STRING_BYTES = 32;

/** What is known of a name. While it is `pending` it changes, and wakes those who wait for it. */
export interface Answer {
  readonly ips: readonly string[];
  readonly error: Error | undefined;
  readonly pending: boolean;
  /** When it last changed. */
  readonly time: number;
  /** A transfer must say when it has done with the answer, and whether one of the addresses was reachable. */
  release?(transfer: Transfer, reachable: boolean): void;
}

export type StartLookup = (done: LookupCallback, onPartial: (ips: readonly string[]) => void) => Cancel;

/** It has no Error, whose stack would keep the transfer that asked. */
interface Entry {
  readonly ips: readonly string[];
  readonly time: number;
  /** Whether the addresses of one family are missing. */
  readonly partial: boolean;
  readonly code?: string;
  readonly reason?: string;
}

/** Keeps answers for a while, and merges equal look-ups that are under way. */
export class DnsCache {
  private readonly entries = new BoundedMap<string, Entry>(ENTRY_LIMIT, { maxBytes: BYTE_LIMIT, sizeOf });
  private readonly lookups = new Map<string, PendingLookup>();

  /**
   * The answer for `key`: one at most `maxAgeMs` old ("no such name", half that), or else what `start` finds. A
   * look-up that is under way is shared only within its `scope`.
   */
  find(transfer: Transfer, key: string, scope: string, maxAgeMs: number, start: StartLookup): Answer {
    const entry = this.entries.get(key);
    if (entry && transfer.now - entry.time < (entry.ips.length > 0 ? maxAgeMs : maxAgeMs / 2)) {
      return this.fromEntry(key, entry);
    }
    const name = `${key} ${scope}`;
    let lookup = this.lookups.get(name);
    if (!lookup) {
      const keep = (answer: Entry): unknown => this.entries.set(key, answer);
      lookup = new PendingLookup(transfer, start, keep, () => this.lookups.delete(name));
      if (lookup.pending) this.lookups.set(name, lookup);
    }
    lookup.waiters.add(transfer);
    return lookup;
  }

  private fromEntry(key: string, entry: Entry): Answer {
    const { ips, time, partial, code, reason } = entry;
    const error = reason === undefined ? undefined : Object.assign(new Error(reason), { code });
    const release = (_: Transfer, reachable: boolean): void => {
      if (partial && !reachable && this.entries.get(key) === entry) this.entries.delete(key);
    };
    return { ips, error, pending: false, time, release };
  }
}

/** A look-up under way. The last transfer to leave cancels it. */
class PendingLookup implements Answer {
  ips: readonly string[] = [];
  error: Error | undefined = undefined;
  pending = true;
  time = 0;
  readonly waiters = new Set<Transfer>();
  private readonly cancel: Cancel;
  private whole = false;

  constructor(
    { platform }: Transfer,
    start: StartLookup,
    private readonly keep: (answer: Entry) => void,
    private readonly onEnd: () => void,
  ) {
    const update = (ips: readonly string[]): void => {
      this.ips = ips;
      this.time = platform.now();
      for (const waiter of this.waiters) waiter.wake();
    };
    this.cancel = start((error, ips) => {
      this.end(error, ips, platform.now());
      update(ips.length > 0 ? ips : this.ips);
    }, update);
  }

  release(transfer: Transfer, reachable: boolean): void {
    this.waiters.delete(transfer);
    // The one family that has answered may be unreachable from here, so it is cached only once it has worked.
    if (reachable && !this.whole) this.keep({ ips: this.ips, time: this.time, partial: true });
    if (!this.pending || this.waiters.size > 0) return;
    this.pending = false;
    this.onEnd();
    this.cancel();
  }

  private end(error: Error | undefined, ips: readonly string[], time: number): void {
    this.error = error;
    this.pending = false;
    this.onEnd();
    this.whole = ips.length > 0 || (isAnswer(error) && this.ips.length === 0);
    const code = systemCode(error);
    if (this.whole) this.keep({ ips, time, partial: false, code, reason: error && (code ?? messageOf(error)) });
  }
}

function sizeOf(key: string, { ips }: Entry): number {
  return ips.reduce((sum, ip) => sum + ip.length + STRING_BYTES, key.length);
}
