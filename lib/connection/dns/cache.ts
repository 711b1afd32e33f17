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
}

/** An answer that a transfer holds. It must say when it has done with it, and whether the addresses served. */
export interface HeldAnswer extends Answer {
  release?(transfer: Transfer, served: boolean): void;
}

export type Ask = (done: LookupCallback, onPartial: (ips: readonly string[]) => void) => Cancel;

/** It has no Error, whose stack would keep the transfer that asked. */
interface Kept {
  readonly ips: readonly string[];
  readonly time: number;
  /** Whether the addresses of one family are missing. */
  readonly partial: boolean;
  readonly code?: string;
  readonly reason?: string;
}

/** Keeps answers for a while, and lets equal look-ups share one question. */
export class DnsCache {
  private readonly answers = new BoundedMap<string, Kept>(ENTRY_LIMIT, { maxBytes: BYTE_LIMIT, sizeOf });
  private readonly questions = new Map<string, Question>();

  /**
   * The answer for `key`: one at most `maxAgeMs` old ("no such name", half that), or else what `ask` finds. A
   * question that is under way is shared only within its `scope`.
   */
  find(transfer: Transfer, key: string, scope: string, maxAgeMs: number, ask: Ask): HeldAnswer {
    const kept = this.answers.get(key);
    if (kept && transfer.now - kept.time < (kept.ips.length > 0 ? maxAgeMs : maxAgeMs / 2)) {
      return this.recall(key, kept);
    }
    const name = `${key} ${scope}`;
    let question = this.questions.get(name);
    if (!question) {
      const keep = (answer: Kept): unknown => this.answers.set(key, answer);
      question = new Question(transfer, ask, keep, () => this.questions.delete(name));
      if (question.pending) this.questions.set(name, question);
    }
    question.waiters.add(transfer);
    return question;
  }

  private recall(key: string, kept: Kept): HeldAnswer {
    const { ips, time, partial, code, reason } = kept;
    const error = reason === undefined ? undefined : Object.assign(new Error(reason), { code });
    const release = (_: Transfer, served: boolean): void => {
      if (partial && !served && this.answers.get(key) === kept) this.answers.delete(key);
    };
    return { ips, error, pending: false, time, release };
  }
}

/** A look-up under way. The last transfer to leave cancels it. */
class Question implements HeldAnswer {
  ips: readonly string[] = [];
  error: Error | undefined = undefined;
  pending = true;
  time = 0;
  readonly waiters = new Set<Transfer>();
  private readonly cancel: Cancel;
  private whole = false;

  constructor(
    { platform }: Transfer,
    ask: Ask,
    private readonly keep: (answer: Kept) => void,
    private readonly onEnd: () => void,
  ) {
    const hear = (ips: readonly string[]): void => {
      this.ips = ips;
      this.time = platform.now();
      for (const waiter of this.waiters) waiter.wake();
    };
    this.cancel = ask((error, ips) => {
      this.end(error, ips, platform.now());
      hear(ips.length > 0 ? ips : this.ips);
    }, hear);
  }

  release(transfer: Transfer, served: boolean): void {
    this.waiters.delete(transfer);
    // One family may be all that this machine cannot reach, so it is kept only once it has proved to be enough.
    if (served && !this.whole) this.keep({ ips: this.ips, time: this.time, partial: true });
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

function sizeOf(key: string, { ips }: Kept): number {
  return ips.reduce((sum, ip) => sum + ip.length + STRING_BYTES, key.length);
}

export function lacksDescriptors(error: unknown): boolean {
  const code = systemCode(error);
  return code === 'EMFILE' || code === 'ENFILE';
}
