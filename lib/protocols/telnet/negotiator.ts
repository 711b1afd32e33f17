import type { TelnetOptions } from '../../../include-types/index.js';
import { MessageBuilder } from '../../wire/builder.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { Command, escapeData, type CommandListener } from './parser.js';

const Option = {
  Binary: 0,
  Echo: 1,
  SuppressGoAhead: 3,
  TerminalType: 24,
  WindowSize: 31,
  DisplayLocation: 35,
  Environment: 39,
} as const;

const [IS, SEND] = ['\0', 1];
/** RFC 1572. */
const [VAR, VALUE, ESC] = ['\0', '\x01', '\x02'];

/** The options of one end. As in RFC 1143, only a change is ever answered, so negotiation cannot loop. */
interface Side {
  readonly yes: number;
  readonly no: number;
  readonly wanted: readonly number[];
  /** An option that is absent is off. */
  readonly states: Map<number, 'on' | 'asked'>;
}

/** Answers the server's commands. It says nothing before the server does, so any text protocol can be spoken. */
export class Negotiator implements CommandListener {
  private readonly ours: Side;
  private readonly theirs: Side;
  /** What to tell the server about each option that has a value. */
  private readonly reports: Map<number, string>;
  private stage: 'silent' | 'addressed' | 'proposed' = 'silent';
  private output = '';

  constructor(options: TelnetOptions, user: string | undefined) {
    this.reports = reportsFor(options, user);
    const mutual = options.binary === false ? [Option.SuppressGoAhead] : [Option.Binary, Option.SuppressGoAhead];
    this.ours = { yes: Command.WILL, no: Command.WONT, wanted: [...mutual, ...this.reports.keys()], states: new Map() };
    this.theirs = { yes: Command.DO, no: Command.DONT, wanted: [...mutual, Option.Echo], states: new Map() };
  }

  negotiate(verb: number, option: number): void {
    if (this.stage === 'silent') this.stage = 'addressed';
    const side = verb === Command.DO || verb === Command.DONT ? this.ours : this.theirs;
    const state = side.states.get(option);
    if (verb === Command.DONT || verb === Command.WONT) {
      side.states.delete(option);
      if (state === 'on') this.say(side.no, option);
    } else if (!side.wanted.includes(option)) this.say(side.no, option);
    else if (state !== 'on') {
      side.states.set(option, 'on');
      if (state === undefined) this.say(side.yes, option);
      if (option === Option.WindowSize) this.report(option);
    }
  }

  subnegotiate([option, request]: readonly number[]): void {
    if (request === SEND && this.reports.has(option)) this.report(option);
  }

  /** Takes what there is to send. */
  takeOutput(): string {
    if (this.stage === 'addressed') this.propose();
    const { output } = this;
    this.output = '';
    return output;
  }

  private propose(): void {
    this.stage = 'proposed';
    for (const option of this.ours.wanted) {
      for (const side of [this.ours, this.theirs]) {
        if (!side.wanted.includes(option) || side.states.has(option)) continue;
        side.states.set(option, 'asked');
        this.say(side.yes, option);
      }
    }
  }

  private report(option: number): void {
    this.say(Command.SB, option);
    this.output += escapeData(this.reports.get(option)!);
    this.say(Command.SE);
  }

  private say(...command: number[]): void {
    this.output += String.fromCharCode(Command.IAC, ...command);
  }
}

function reportsFor(options: TelnetOptions, user: string | undefined): Map<number, string> {
  const { terminalType, windowSize, displayLocation, environment } = options;
  const reports = new Map<number, string>();
  if (terminalType !== undefined) reports.set(Option.TerminalType, IS + utf8Bytes(terminalType));
  if (windowSize !== undefined) {
    const size = new MessageBuilder().uint16(windowSize.columns).uint16(windowSize.rows);
    reports.set(Option.WindowSize, size.finish().toString('latin1'));
  }
  if (displayLocation !== undefined) reports.set(Option.DisplayLocation, IS + utf8Bytes(displayLocation));
  const escape = (text: string): string => utf8Bytes(text).replace(/[\0-\x03]/g, `${ESC}$&`);
  const variables = Object.entries({ ...(user && { USER: user }), ...environment });
  const listed = variables.map(([name, value]) => VAR + escape(name) + VALUE + escape(value));
  if (listed.length > 0) reports.set(Option.Environment, IS + listed.join(''));
  return reports;
}
