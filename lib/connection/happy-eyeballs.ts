import {
  Code,
  Defaults,
  Poll,
  type ConnectRequest,
  type Dialogue,
  type TlsRequest,
} from '../../include-types/index.js';
import { asTransferError, lacksDescriptors, messageOf, systemCode, TransferError } from '../errors/transfer-error.js';
import { isAllowed, refusedAddress } from './address-guard.js';
import { formatHostPort } from '../url/host.js';
import { familyOf } from '../url/ip.js';
import { Link } from './link.js';
import type { ConnectContext, Watch } from './reactor.js';

/** Beyond this many open attempts, the oldest is dropped. */
const ATTEMPT_LIMIT = 6;
const DESCRIPTOR_WAIT_MS = 200;
/** How long an attempt may at first keep the descriptor that the next one needs. */
const FIRST_TURN_MS = 2000;

const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ETIMEDOUT: 'it did not answer',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'the network is unreachable',
  EMFILE: 'the process has no descriptor left',
  ENOENT: 'there is no such socket',
};

/** While they are `pending` more may come, and the transfer is then woken. */
interface Addresses {
  readonly ips: readonly string[];
  readonly pending: boolean;
}

interface OpenAttempt {
  readonly request: ConnectRequest;
  readonly watch: Watch;
  readonly startedAt: number;
}

/** Connects to the first of several addresses that answers (RFC 8305). A slow attempt stays open beside the next. */
export class HappyEyeballs {
  private waiting: ConnectRequest[] = [];
  private known: readonly string[] = [];
  private readonly attempts = new Set<OpenAttempt>();
  private failure: TransferError | undefined = undefined;
  /** When the next attempt is due, if those that are open have not answered. */
  private nextAt = 0;
  private turnMs = FIRST_TURN_MS;

  /** With `unix`, the one address is the path of a socket. */
  constructor(
    private readonly transfer: ConnectContext,
    private readonly addresses: Addresses,
    private readonly port: number,
    private readonly unix: boolean,
    private readonly tls: TlsRequest | undefined,
  ) {}

  *run(): Dialogue<Link> {
    const { transfer, attempts } = this;
    try {
      for (;;) {
        const link = this.findWinner();
        if (link) return link;
        // The pool can cure a lack of descriptors, and then the race starts again with every address.
        if (lacksDescriptors(this.failure?.cause)) throw this.failure;
        this.queueNewAddresses();
        const { waiting } = this;
        if (waiting.length > 0 && (attempts.size === 0 || transfer.reached(this.nextAt))) this.start(waiting.shift()!);
        else if (attempts.size === 0 && !this.addresses.pending) throw this.failure;
        else yield;
      }
    } finally {
      for (const { watch } of attempts) watch.abort();
    }
  }

  private queueNewAddresses(): void {
    const { transfer, waiting, port, unix, tls } = this;
    const { ips } = this.addresses;
    if (ips.length === this.known.length) return;
    const { localAddress, localPort: ports, tcpKeepAliveMs, tcpNoDelay: noDelay } = transfer.options;
    const keepAliveMs = tcpKeepAliveMs ?? Defaults.tcpKeepAliveMs;
    const localPort = typeof ports === 'object' ? ports[0] : ports;
    const known = new Set(this.known);
    const added = ips
      .filter((ip) => !known.has(ip))
      .map((ip) => ({ to: { ip, port }, unix, localAddress, localPort, keepAliveMs, noDelay, tls }));
    this.known = ips;
    this.waiting = alternateFamilies([...added, ...waiting]);
  }

  private start(request: ConnectRequest): void {
    const { transfer, attempts } = this;
    if (!isAllowed(transfer, request.to)) {
      this.failure ??= refusedAddress(request.to);
      return;
    }
    transfer.trace?.('text', `  Trying ${show(request)}...\n`);
    if (transfer.abortReason) throw transfer.abortReason;
    if (attempts.size >= ATTEMPT_LIMIT) this.drop(attempts.values().next().value!);
    try {
      const watch = transfer.reactor.watch(transfer.platform.connect(request), () => transfer.wake());
      attempts.add({ request, watch, startedAt: transfer.now });
      this.nextAt = transfer.now + (transfer.options.happyEyeballsMs ?? Defaults.happyEyeballsMs);
    } catch (error) {
      this.failed(request, error);
    }
  }

  private findWinner(): Link | undefined {
    const { transfer } = this;
    for (const attempt of this.attempts) {
      const { request, watch } = attempt;
      try {
        if (transfer.platform.connected(watch.socket)) {
          const link = new Link(transfer.reactor, watch, request.to, transfer);
          this.attempts.delete(attempt);
          return link;
        }
        watch.want(Poll.Out);
      } catch (error) {
        this.drop(attempt);
        this.failed(request, error);
      }
    }
    return undefined;
  }

  private drop(attempt: OpenAttempt): void {
    this.attempts.delete(attempt);
    attempt.watch.abort();
  }

  private failed(request: ConnectRequest, cause: unknown): void {
    const { localPort: ports } = this.transfer.options;
    const code = systemCode(cause) ?? '';
    if (lacksDescriptors(cause) && this.attempts.size > 0) return this.waitForDescriptor(request);
    this.nextAt = 0;
    if (isPortUnusable(cause) && typeof ports === 'object' && request.localPort! < ports[1]) {
      return void this.waiting.unshift({ ...request, localPort: request.localPort! + 1 });
    }
    const failure = cause instanceof TransferError ? cause : connectError(request, code, cause);
    this.transfer.trace?.('text', `${failure.message}\n`);
    this.failure = failure;
  }

  /** Open attempts hold the last descriptors and may never answer, so the addresses take turns, each twice as long. */
  private waitForDescriptor(request: ConnectRequest): void {
    const { transfer, waiting } = this;
    const [oldest] = this.attempts;
    waiting.unshift(request);
    this.nextAt = transfer.now + DESCRIPTOR_WAIT_MS;
    if (transfer.now - oldest.startedAt < this.turnMs) return;
    this.drop(oldest);
    waiting.push(oldest.request);
    this.turnMs *= 2;
    this.nextAt = 0;
  }
}

/** libuv binds with SO_REUSEADDR, so a port that another connection has is refused only by `connect`. */
export function isPortUnusable(cause: unknown): boolean {
  const code = systemCode(cause);
  const atBind = (cause as NodeJS.ErrnoException | undefined)?.syscall === 'bind';
  return code === 'EADDRINUSE' || code === (atBind ? 'EACCES' : 'EADDRNOTAVAIL');
}

function connectError(request: ConnectRequest, code: string, cause: unknown): TransferError {
  const bound = request.localAddress !== undefined || request.localPort !== undefined;
  if (bound && (code === 'EADDRINUSE' || code === 'EADDRNOTAVAIL' || code === 'EACCES')) {
    return asTransferError(cause, Code.InterfaceFailed, 'the local address or port cannot be used');
  }
  const message = `could not connect to ${show(request)}: ${REASONS[code] ?? messageOf(cause)}`;
  return new TransferError(Code.CouldNotConnect, message, { cause });
}

function show({ to, unix }: ConnectRequest): string {
  return unix ? to.ip.replace('\0', '@') : formatHostPort(to.ip, to.port);
}

function alternateFamilies(requests: ConnectRequest[]): ConnectRequest[] {
  if (requests.length < 3) return requests;
  const family = familyOf(requests[0].to.ip);
  const first = requests.filter(({ to }) => familyOf(to.ip) === family);
  const second = requests.filter(({ to }) => familyOf(to.ip) !== family);
  return requests.flatMap((_, at) => [first[at], second[at]]).filter(Boolean);
}
