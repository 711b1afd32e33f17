import type { Platform, Transfer } from '../../../../include-types/index.js';

/** An answer is overdue after this many round trips and some slack. Being wrong costs no more than a new connection. */
const ROUND_TRIPS = 4;
const SLACK_MS = 50;
const MAX_TIMEOUT_MS = 1000;

/** Tells a slow server from a connection that a firewall or NAT has silently dropped. */
export class Liveness {
  private readonly openedAt: number;
  private receivedAt: number;
  private timeoutMs: number | undefined = undefined;
  /** The PING that is out, and the transfers that hold their requests until it is answered or `due`. */
  private ping: { readonly due: number; readonly waiting: Set<Transfer> } | undefined = undefined;

  constructor(private readonly platform: Platform) {
    this.openedAt = this.receivedAt = platform.now();
  }

  /** Whether a PING has gone unanswered. Any bytes that come later revive the connection. */
  get dead(): boolean {
    return this.ping !== undefined && this.platform.now() >= this.ping.due;
  }

  onReceived(): void {
    this.receivedAt = this.platform.now();
    this.settle();
  }

  /** The server acknowledges the first SETTINGS at once, which gives the round trip. */
  measureRoundTrip(): void {
    this.timeoutMs ??= Math.min(ROUND_TRIPS * (this.receivedAt - this.openedAt) + SLACK_MS, MAX_TIMEOUT_MS);
  }

  /** A transfer has given up waiting for the server. Returns whether to send a PING. */
  startPing(): boolean {
    const now = this.platform.now();
    const { timeoutMs = MAX_TIMEOUT_MS } = this;
    if (this.ping !== undefined || now - this.receivedAt < timeoutMs) return false;
    this.ping = { due: now + timeoutMs, waiting: new Set() };
    return true;
  }

  /** False while a PING is out and not yet overdue. The transfer is then woken by the answer or the deadline. */
  isSettledFor(transfer: Transfer): boolean {
    if (this.ping === undefined || transfer.missed(this.ping.due)) return true;
    this.ping.waiting.add(transfer);
    return false;
  }

  /** Ends the wait for the PING. */
  settle(): void {
    if (this.ping === undefined) return;
    for (const transfer of this.ping.waiting) transfer.wake();
    this.ping = undefined;
  }
}
