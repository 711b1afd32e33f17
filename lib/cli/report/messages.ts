import { Code } from '../../index.js';
import type { Command } from '../settings.js';
import { OutputStream } from '../system/output-stream.js';

const TRUST_HINT = 'Name what to trust with --cacert FILE (--knownhosts for SSH), or skip with -k.';

/** Standard error, or the file of `--stderr`. */
export class Messages {
  readonly stream: OutputStream;

  constructor(private readonly command: Command) {
    let stream = OutputStream.stderr;
    try {
      if (command.errorFile !== undefined) stream = OutputStream.open(command.errorFile);
    } catch (error) {
      command.warnings.push((error as Error).message);
    }
    this.stream = stream;
    for (const warning of command.warnings) this.warn(warning);
  }

  write(text: string | Buffer): void {
    try {
      this.stream.write(text);
    } catch {
      // A broken standard error cannot be reported, and must not fail a transfer.
    }
  }

  note(message: string): void {
    if (this.command.trace) this.write(`hawser: ${message}\n`);
  }

  warn(message: string): void {
    if (!this.command.silent) this.write(`hawser: warning: ${message}\n`);
  }

  error({ code, error }: { code: number; error?: Error }, location?: string): void {
    if (this.command.silent && !this.command.showErrors) return;
    this.write(`hawser: (${code}) ${location ? `${location}: ` : ''}${error?.message}\n`);
    if (code === Code.PeerFailedVerification) this.write(`hawser: ${TRUST_HINT}\n`);
  }
}
