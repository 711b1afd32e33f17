import { Code } from '../../index.js';
import type { Command } from '../settings.js';
import { Outlet } from '../system/outlet.js';

/** The flags that help, for failures that new users often meet. */
const HINTS = new Map<number, string>([
  [Code.PeerFailedVerification, 'Name what to trust with --cacert FILE (--knownhosts for SSH), or skip with -k.'],
]);

/** Standard error, or the file of `--stderr`. */
export class Messages {
  readonly outlet: Outlet;

  constructor(private readonly command: Command) {
    let outlet = Outlet.stderr;
    try {
      if (command.errorFile !== undefined) outlet = Outlet.open(command.errorFile);
    } catch (error) {
      command.warnings.push((error as Error).message);
    }
    this.outlet = outlet;
    for (const warning of command.warnings) this.warn(warning);
  }

  write(text: string | Buffer): void {
    try {
      this.outlet.write(text);
    } catch {
      // There is nowhere left to say so, and no reason for a transfer to fail.
    }
  }

  note(message: string): void {
    if (this.command.trace) this.write(`hawser: ${message}\n`);
  }

  warn(message: string): void {
    if (!this.command.silent) this.write(`hawser: warning: ${message}\n`);
  }

  error({ code, error }: { code: number; error?: Error }, place?: string): void {
    if (this.command.silent && !this.command.showErrors) return;
    this.write(`hawser: (${code}) ${place ? `${place}: ` : ''}${error?.message}\n`);
    if (HINTS.has(code)) this.write(`hawser: ${HINTS.get(code)}\n`);
  }
}
