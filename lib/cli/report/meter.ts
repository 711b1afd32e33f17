import type { Progress } from '../../index.js';
import { ERASE_LINE } from '../constants.js';
import type { Command } from '../settings.js';
import { OutputStream } from '../system/output-stream.js';

const REDRAW_MS = 200;
/** The speed shown is a moving average over about this long. */
const SPEED_WINDOW_MS = 3000;
const LINE_FEED = 0x0a;

/** How one transfer tells the meter of its progress. */
interface MeterHandle {
  update(progress: Progress): void;
  finish(): void;
}

/** One line of a terminal, redrawn as transfers move. It shows each transfer in turn, or with `-Z` their sum. */
export class Meter {
  private readonly stream: OutputStream;
  private readonly terminal: { columns: number };
  private running = 0;
  private finished = 0;
  /** The bytes of the running and the finished transfers, in both directions. */
  private moved = 0;
  /** Without `-Z`: the offset from which the transfer resumes, and the bytes that it is to move, if that is known. */
  private offset = 0;
  private expected: number | undefined = undefined;
  private started = 0;
  private samples: { time: number; moved: number }[] = [];
  private visible = false;
  /** Whether other output has left an unfinished line, which a redraw would erase. */
  private lineInUse = false;
  /** Set once the meter has been drawn, or a transfer is saved to a file. */
  private showsSummary = false;

  constructor(
    private readonly command: Command,
    stream: OutputStream,
  ) {
    this.stream = new OutputStream(stream.descriptor, 'the terminal');
    this.terminal = process.stderr;
    for (const other of [stream, OutputStream.stdout])
      if (other.isTerminal) other.beforeWrite((data) => this.beforeOtherOutput(data));
  }

  /** A transfer that ends before the first drawing leaves no line, unless it is `saved` to a file. */
  add({ offset, saved }: { offset: number; saved: boolean }): MeterHandle {
    this.showsSummary ||= saved;
    if (this.finished + this.running === 0) {
      this.started = performance.now();
      this.samples = [{ time: this.started, moved: 0 }];
    }
    this.running++;
    if (!this.command.parallel) this.offset = offset;
    const own = { moved: 0 };
    return { update: (progress) => this.update(own, progress), finish: () => this.finish() };
  }

  /** Replaces the meter with a summary line, unless no bytes moved, and resets it. */
  close(): void {
    this.erase();
    const elapsedMs = performance.now() - this.started;
    const summary = this.line((this.moved * 1000) / elapsedMs, `in ${duration(elapsedMs)}`);
    if (this.moved > 0 && this.showsSummary && !this.lineInUse) this.stream.write(`${summary}\n`);
    this.running = this.finished = this.moved = 0;
    this.expected = undefined;
    this.showsSummary = false;
  }

  private beforeOtherOutput(data: Buffer): void {
    this.erase();
    this.lineInUse = data.at(-1) !== LINE_FEED;
  }

  private erase(): void {
    if (this.visible) this.stream.write(ERASE_LINE);
    this.visible = false;
  }

  private update(own: { moved: number }, { downloaded, downloadSize, uploaded, uploadSize }: Progress): void {
    this.moved += downloaded + uploaded - own.moved;
    own.moved = downloaded + uploaded;
    const sending = uploaded > 0 && downloaded === 0;
    const size = sending ? uploadSize : downloadSize;
    this.expected = size === undefined || this.command.parallel ? undefined : size + (sending ? 0 : uploaded);
    const time = performance.now();
    if (!this.lineInUse && time - this.samples[this.samples.length - 1].time >= REDRAW_MS) this.draw(time);
  }

  private finish(): void {
    if (!this.command.parallel) return this.close();
    this.running--;
    this.finished++;
  }

  private draw(time: number): void {
    const { moved, expected = NaN } = this;
    const [oldest] = this.samples;
    this.samples = [...this.samples.filter((sample) => time - sample.time < SPEED_WINDOW_MS), { time, moved }];
    const speed = ((moved - oldest.moved) * 1000) / (time - oldest.time);
    const leftMs = ((expected - moved) * 1000) / speed;
    const timing = Number.isFinite(leftMs) ? `${duration(leftMs)} left` : `for ${duration(time - this.started)}`;
    this.stream.write(`\r${this.line(speed, timing)}\x1b[K`);
    this.visible = this.showsSummary = true;
  }

  private line(speed: number, timing: string): string {
    const width = (this.terminal.columns || 80) - 1;
    const { offset, moved, expected } = this;
    const share = expected ? Math.min((offset + moved) / (offset + expected), 1) : undefined;
    const percent = `${Math.floor((share ?? 0) * 100)}%`.padStart(4);
    if (this.command.progressBar && share !== undefined) {
      const length = Math.max(width - percent.length - 1, 0);
      return `${'#'.repeat(Math.floor(share * length)).padEnd(length)} ${percent}`;
    }
    const amount = expected
      ? `${percent}  ${size(offset + moved)} of ${size(offset + expected)}`
      : size(offset + moved);
    const counts = this.command.parallel ? `${this.finished} done, ${this.running} running  ` : '';
    return `${counts}${amount}  ${size(speed)}/s  ${timing}`.slice(0, width);
  }
}

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1024 ** power).toFixed(1)} ${' KMGT'[power]}iB`;
}

function duration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${(ms / 1000).toFixed(1)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
