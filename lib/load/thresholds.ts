// `--threshold`: a condition that the figures of a run must meet.
import { Failure } from '../cli/failure.js';
import { requestsOf, type Tally } from './tally.js';
import { DECIMAL, timeMs } from './values.js';

type Unit = 'ms' | '%' | '/s' | '';

interface Figure {
  readonly unit: Unit;
  /** Gives `null` if the run has nothing to compute it from. */
  readonly measure: (tally: Tally) => number | null;
}

export interface Threshold extends Figure {
  readonly text: string;
  readonly allows: (actual: number) => boolean;
}

export interface ThresholdResult {
  readonly threshold: string;
  readonly actual: number | null;
  readonly unit: Unit;
  readonly met: boolean;
}

const COMPARISONS: Readonly<Record<string, (actual: number, limit: number) => boolean>> = {
  '<': (actual, limit) => actual < limit,
  '<=': (actual, limit) => actual <= limit,
  '>': (actual, limit) => actual > limit,
  '>=': (actual, limit) => actual >= limit,
};

export function parseThreshold(text: string): Threshold {
  const [, name, comparison, limitText] = /^\s*([\w.]+)\s*([<>]=?)\s*(\S.*?)\s*$/.exec(text) ?? [];
  if (name === undefined) throw new Failure(`"${text}" is not a condition such as 'p99<200ms' or 'failures<1%'`);
  const bare = limitText.replaceAll(' ', '');
  const figure = name === 'failures' && bare.endsWith('%') ? FAILURE_PERCENT : figureNamed(name);
  const limit = limitOf(bare, figure.unit);
  return { ...figure, text: text.trim(), allows: (actual) => COMPARISONS[comparison](actual, limit) };
}

/** A figure that could not be computed meets no threshold, so that a run with no answers does not pass. */
export function judge({ text, unit, measure, allows }: Threshold, tally: Tally): ThresholdResult {
  const actual = measure(tally);
  return { threshold: text, actual, unit, met: actual !== null && allows(actual) };
}

const FAILURE_PERCENT: Figure = {
  unit: '%',
  measure: (tally) => (requestsOf(tally) > 0 ? (100 * tally.failures) / requestsOf(tally) : null),
};

function figureNamed(name: string): Figure {
  if (name === 'failures' || name === 'unsent') return { unit: '', measure: (tally) => tally[name] };
  if (name === 'rate') {
    return {
      unit: '/s',
      measure: ({ responses, elapsedMs }) => (elapsedMs > 0 ? (1000 * responses) / elapsedMs : null),
    };
  }
  if (name === 'min' || name === 'mean' || name === 'max') return latencyFigure((latency) => latency[name]);
  const rank = /^p\d+(\.\d+)?$/.test(name) ? Number(name.slice(1)) : 0;
  if (rank > 0 && rank <= 100) return latencyFigure((latency) => latency.percentile(rank));
  throw new Failure(`"${name}" is not one of min, mean, max, a percentile such as p99, failures, unsent, rate`);
}

function latencyFigure(microseconds: (latency: Tally['latency']) => number): Figure {
  return { unit: 'ms', measure: ({ latency }) => (latency.count > 0 ? microseconds(latency) / 1000 : null) };
}

function limitOf(text: string, unit: Unit): number {
  // Other flags take a bare number for seconds, where a user of other tools means milliseconds.
  if (unit === 'ms' && DECIMAL.test(text)) throw new Failure(`"${text}" needs a unit, as in ${text}ms`);
  if (unit === 'ms') return timeMs(text);
  const number = text.endsWith(unit) ? text.slice(0, text.length - unit.length) : text;
  if (DECIMAL.test(number)) return Number(number);
  throw new Failure(`"${text}" is not a number`);
}
