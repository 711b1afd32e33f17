import { Code, type CheckedOptions, type Platform, type Protocol, type Target } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { TargetParser } from '../url/target.js';

/** Gives the handler that a transfer's options make of its scheme's own. */
type Adapter = (protocol: Protocol, options: CheckedOptions) => Protocol;

/** Finds what serves a URL: its handler, and the variables that name its proxy. */
export class ProtocolRegistry {
  readonly targets: TargetParser;
  private readonly protocols: ReadonlyMap<string, Protocol>;
  private readonly variables = new Map<string, string | undefined>();
  private variablesTurn = -1;

  /** Of two `protocols` for a scheme, the later wins. `others` is asked only for a scheme that they lack. */
  constructor(
    private readonly platform: Platform,
    protocols: readonly Protocol[],
    private readonly others: () => readonly Protocol[],
    private readonly adapt: Adapter,
  ) {
    this.protocols = new Map(protocols.map((protocol) => [protocol.scheme, protocol]));
    this.targets = new TargetParser((scheme) => this.find(scheme)?.defaultPort);
  }

  handlerFor({ origin: { scheme } }: Target, options: CheckedOptions): Protocol {
    if (options.allowedSchemes && !options.allowedSchemes.includes(scheme)) {
      throw new TransferError(Code.UnsupportedProtocol, `the scheme "${scheme}" is not among the allowed ones`);
    }
    return this.adapt(this.handlerOf(scheme), options);
  }

  handlerOf(scheme: string): Protocol {
    const protocol = this.find(scheme);
    if (!protocol) throw new TransferError(Code.UnsupportedProtocol, `the scheme "${scheme}" is not supported`);
    return protocol;
  }

  /** Reading the environment is slow, so each variable is read once a turn. */
  environmentIn(turn: number): (name: string) => string | undefined {
    if (turn !== this.variablesTurn) this.variables.clear();
    this.variablesTurn = turn;
    return this.variable;
  }

  private find(scheme: string): Protocol | undefined {
    return this.protocols.get(scheme) ?? this.others().find((protocol) => protocol.scheme === scheme);
  }

  private readonly variable = (name: string): string | undefined => {
    if (!this.variables.has(name)) this.variables.set(name, this.platform.environment(name));
    return this.variables.get(name);
  };
}
