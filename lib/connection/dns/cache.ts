import type { Cancel, Dialogue, LookupCallback, Transfer } from '../../../include-types/index.js';
import { systemCode, TransferError } from '../../errors/transfer-error.js';
import { BoundedMap } from '../../wire/bounded-map.js';

const ENTRY_LIMIT = 4096;

export interface Answer {
  readonly error: Error | undefined;
  readonly ips: readonly string[];
}

/** A look-up under way. */
interface Question {
  readonly waiters: Set<Transfer>;
  cancel: Cancel | undefined;
  answer: Answer | undefined;
}

/** Keeps answers and failures for a while, and lets equal look-ups share one question. */
export class DnsCache {
  private readonly answers = new BoundedMap<string, Answer & { readonly time: number }>(ENTRY_LIMIT);
  private readonly questions = new Map<string, Question>();

  /** The answer for `key`: one at most `maxAgeMs` old (a failure, half that), or else what `ask` finds. */
  *find(transfer: Transfer, key: string, maxAgeMs: number, ask: (done: LookupCallback) => Cancel): Dialogue<Answer> {
    const kept = this.answers.get(key);
    if (kept && transfer.now - kept.time < (kept.ips.length > 0 ? maxAgeMs : maxAgeMs / 2)) return kept;
    const question = this.questions.get(key) ?? this.put(transfer, key, ask);
    question.waiters.add(transfer);
    try {
      while (!question.answer) yield;
      return question.answer;
    } finally {
      question.waiters.delete(transfer);
      if (!question.answer && question.waiters.size === 0) {
        this.questions.delete(key);
        question.cancel?.();
      }
    }
  }

  private put({ platform }: Transfer, key: string, ask: (done: LookupCallback) => Cancel): Question {
    const question: Question = { waiters: new Set(), cancel: undefined, answer: undefined };
    question.cancel = ask((error, ips) => {
      question.answer = { error, ips };
      this.questions.delete(key);
      // A lack of descriptors, or a DoH request that failed, says nothing about the name.
      if (!lacksDescriptors(error) && !(error?.cause instanceof TransferError))
        this.answers.set(key, { error, ips, time: platform.now() });
      for (const waiter of question.waiters) waiter.wake();
    });
    if (!question.answer) this.questions.set(key, question);
    return question;
  }
}

export function lacksDescriptors(error: unknown): boolean {
  const code = systemCode(error);
  return code === 'EMFILE' || code === 'ENFILE';
}
