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

interface ByteCounts {
  /** Bytes moved, in both directions. */
  moved: number;
  /** `undefined` while the size is not known. */
  expected: number | undefined;
  /** The offset from which the transfer resumes. */
  readonly offset: number;
}

/** One line of a terminal, redrawn as transfers move. It shows each transfer in turn, or with `-Z` their sum. */
export class Meter {
  private readonly stream: OutputStream;
  private readonly live = new Set<ByteCounts>();
  private readonly terminal: { columns: number };
  private finished = 0;
  private finishedBytes = 0;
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
    if (this.finished === 0 && this.live.size === 0) {
      this.started = performance.now();
      this.samples = [{ time: this.started, moved: 0 }];
    }
    const bytes: ByteCounts = { moved: 0, expected: undefined, offset };
    this.live.add(bytes);
    return { update: (progress) => this.update(bytes, progress), finish: () => this.finish(bytes) };
  }

  /** Replaces the meter with a summary line, unless no bytes moved, and resets it. */
  close(): void {
    this.erase();
    const moved = this.moved();
    const elapsedMs = performance.now() - this.started;
    const summary = this.line(moved, (moved * 1000) / elapsedMs, `in ${duration(elapsedMs)}`);
    if (moved > 0 && this.showsSummary && !this.lineInUse) this.stream.write(`${summary}\n`);
    this.live.clear();
    this.finished = this.finishedBytes = 0;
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

  private update(bytes: ByteCounts, { downloaded, downloadSize, uploaded, uploadSize }: Progress): void {
    bytes.moved = downloaded + uploaded;
    const sending = uploaded > 0 && downloaded === 0;
    const size = sending ? uploadSize : downloadSize;
    bytes.expected = size === undefined ? undefined : size + (sending ? 0 : uploaded);
    const time = performance.now();
    if (!this.lineInUse && time - this.samples[this.samples.length - 1].time >= REDRAW_MS) this.draw(time);
  }

  private finish(bytes: ByteCounts): void {
    if (!this.command.parallel) return this.close();
    this.live.delete(bytes);
    this.finished++;
    this.finishedBytes += bytes.moved;
  }

  private draw(time: number): void {
    const moved = this.moved();
    const [oldest] = this.samples;
    this.samples = [...this.samples.filter((sample) => time - sample.time < SPEED_WINDOW_MS), { time, moved }];
    const speed = ((moved - oldest.moved) * 1000) / (time - oldest.time);
    const leftMs = (((this.only()?.expected ?? NaN) - moved) * 1000) / speed;
    const timing = Number.isFinite(leftMs) ? `${duration(leftMs)} left` : `for ${duration(time - this.started)}`;
    this.stream.write(`\r${this.line(moved, speed, timing)}\x1b[K`);
    this.visible = this.showsSummary = true;
  }

  private line(moved: number, speed: number, timing: string): string {
    const width = (this.terminal.columns || 80) - 1;
    const { offset = 0, expected } = this.only() ?? {};
    const share = expected ? Math.min((offset + moved) / (offset + expected), 1) : undefined;
    const percent = `${Math.floor((share ?? 0) * 100)}%`.padStart(4);
    if (this.command.progressBar && share !== undefined) {
      const length = Math.max(width - percent.length - 1, 0);
      return `${'#'.repeat(Math.floor(share * length)).padEnd(length)} ${percent}`;
    }
    const amount = expected
      ? `${percent}  ${size(offset + moved)} of ${size(offset + expected)}`
      : size(offset + moved);
    const counts = this.command.parallel ? `${this.finished} done, ${this.live.size} running  ` : '';
    return `${counts}${amount}  ${size(speed)}/s  ${timing}`.slice(0, width);
  }

  private only(): ByteCounts | undefined {
    return this.command.parallel ? undefined : [...this.live][0];
  }

  private moved(): number {
    return [...this.live].reduce((sum, bytes) => sum + bytes.moved, this.finishedBytes);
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
