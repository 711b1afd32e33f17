import type { TransferResponse } from '../../include-types/index.js';
import type { Multi } from '../api/multi.js';
import type { TransferError } from '../errors/transfer-error.js';
import { HOP, type Frontier } from './frontier.js';
import type { HostPolicy } from './host-policy.js';
import type { Host, Request } from './host.js';
import type { BatchJob } from './job.js';
import { overlay } from './settings.js';

/** What waits in a batch's frontier. */
export type Waiting<Content, Meta> = BatchJob<Content, Meta> | Hop<Content, Meta>;

/** A further request of a lane's transfer, which the engine holds back until `allowed` settles. */
export class Hop<Content, Meta> implements Request {
  readonly priority = HOP;
  withdrawn = false;
  readonly allowed: Promise<void>;
  allow!: () => void;
  refuse!: (error: TransferError) => void;

  constructor(
    readonly lane: Lane<Content, Meta>,
    readonly host: string,
    readonly id: number,
  ) {
    this.allowed = new Promise((resolve, reject) => {
      this.allow = resolve;
      this.refuse = reject;
    });
  }

  withdraw(): void {
    this.withdrawn = true;
  }
}

/** The batch, as its lanes see it. */
export interface LaneOwner<Content, Meta> {
  readonly multi: Multi;
  readonly policy: HostPolicy;
  readonly frontier: Frontier<Waiting<Content, Meta>>;
  /** The frontier may have a request to give out. */
  advance(): void;
  finish(lane: Lane<Content, Meta>, response?: TransferResponse<Content>, error?: TransferError): void;
}

/**
 * Runs one attempt at a time, and counts each of its requests against that request's host. Lanes are used again, so
 * that an item needs no callbacks of its own.
 */
export class Lane<Content, Meta> {
  job: BatchJob<Content, Meta> | undefined = undefined;
  /** The host that the latest request counts against, unless that request is a `hop` that waits. */
  private host: Host<Waiting<Content, Meta>> | undefined = undefined;
  private hop: Hop<Content, Meta> | undefined = undefined;
  /** Whether the engine has asked for the first request, whose turn came before the attempt began. */
  private asked = false;
  /** Whether the frontier has heard that the latest request went out. */
  private sent = false;

  private readonly onResponse = (response: TransferResponse<Content>): void => this.owner.finish(this, response);
  private readonly onError = (error: TransferError): void => this.owner.finish(this, undefined, error);
  private readonly afterTurn = (): void => {
    if (this.noteSent()) this.owner.advance();
  };
  private readonly callbacks = {
    beforeRequest: (url: string): unknown => this.beforeRequest(url),
    onRequest: (url: string): void => this.onRequest(url),
  };

  constructor(private readonly owner: LaneOwner<Content, Meta>) {}

  start(job: BatchJob<Content, Meta>, host: Host<Waiting<Content, Meta>>): void {
    const { multi, policy } = this.owner;
    const { options } = job;
    this.job = job;
    this.host = host;
    this.asked = this.sent = false;
    const paced = policy.hasDelays || options.followRedirects;
    job.attempt(multi, paced ? overlay(options, this.callbacks) : options).then(this.onResponse, this.onError);
  }

  /** The turn of its hop has come. */
  proceed(host: Host<Waiting<Content, Meta>>): void {
    this.hop!.allow();
    this.hop = undefined;
    this.host = host;
    this.sent = false;
  }

  /** Ends the attempt. The host of its last request then starts nothing for `restMs`. */
  end(restMs: number): void {
    if (this.hop) this.owner.frontier.withdraw(this.hop);
    else this.leaveHost(restMs);
    this.job = this.hop = undefined;
  }

  private beforeRequest(url: string): unknown {
    const { owner } = this;
    const { id, options } = this.job!;
    const isFirst = !this.asked;
    this.asked = true;
    if (isFirst) return options.beforeRequest?.(url);
    const hop = new Hop(this, owner.policy.hostOf(url), id);
    const allowedByUser = options.beforeRequest?.(url);
    // It waits with no place at any host, so hosts that redirect to each other cannot deadlock.
    this.leaveHost(0);
    this.hop = hop;
    owner.frontier.add(hop);
    owner.advance();
    return Promise.all([hop.allowed, allowedByUser]);
  }

  private onRequest(url: string): void {
    // The request is written later in the engine's turn, which may be long: on HTTP/2, after the other transfers.
    if (this.owner.policy.hasDelays) void Promise.resolve().then(this.afterTurn);
    return this.job!.options.onRequest?.(url);
  }

  private leaveHost(restMs: number): void {
    this.noteSent();
    this.owner.frontier.release(this.host!, restMs);
    this.host = undefined;
  }

  /** Returns whether that was news to the frontier. */
  private noteSent(): boolean {
    if (this.sent || !this.owner.policy.hasDelays) return false;
    this.sent = true;
    this.owner.frontier.noteSent(this.host!);
    return true;
  }
}
