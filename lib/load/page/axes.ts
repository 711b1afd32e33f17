/** Where values lie along one side of a plot. */
export interface Axis {
  /** From 0 to 1. */
  readonly position: (value: number) => number;
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
}

const TIME_STEPS = [0.002, 0.01, 0.05, 0.2, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600];
const MOST_TIME_STEPS = 9;
const DAY = 86_400;

/** Drops the noise of binary fractions. */
const tidy = (value: number): number => Number(value.toPrecision(12));
const multiples = (step: number, most: number): number[] =>
  Array.from({ length: Math.floor(tidy(most / step)) + 1 }, (_, at) => tidy(at * step));

function countLabel(count: number): string {
  if (count >= 1e6) return `${tidy(count / 1e6)}M`;
  return count >= 1000 ? `${tidy(count / 1000)}k` : String(count);
}

const latencyLabel = (ms: number): string => (ms < 1000 ? `${ms} ms` : `${tidy(ms / 1000)} s`);

/** As `--duration` takes it: `1m30s`. */
export function durationLabel(seconds: number): string {
  const parts = {
    h: Math.floor(seconds / 3600),
    m: Math.floor(seconds / 60) % 60,
    s: Number((seconds % 60).toFixed(3)),
  };
  const used = Object.entries(parts).filter(([, amount]) => amount > 0);
  return used.map(([unit, amount]) => amount + unit).join('') || '0';
}

export function timeAxis(seconds: number): Axis {
  const least = seconds / MOST_TIME_STEPS;
  const step = TIME_STEPS.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY;
  return {
    position: (value) => value / seconds,
    ticks: multiples(step, seconds).map((value) => ({ value, label: durationLabel(value) })),
  };
}

/** From 0 to a round number above the values, of which one must be over 0. */
export function countAxis(values: readonly number[]): Axis {
  const most = Math.max(...values);
  const power = 10 ** Math.floor(Math.log10(most / 5));
  const step = [1, 2, 5, 10].find((factor) => factor * power * 5 >= most)! * power;
  const top = Math.ceil(most / step) * step;
  return {
    position: (value) => value / top,
    ticks: multiples(step, top).map((value) => ({ value, label: countLabel(value) })),
  };
}

/** Logarithmic, so that one timeout does not flatten the median. */
export function latencyAxis(values: readonly number[]): Axis {
  const [least, most] = [Math.min(...values), Math.max(...values)].map((ms) => Math.max(ms, 0.002));
  const factors = most > 100 * least ? [1] : most > 4 * least ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const round = multiples(1, 12).flatMap((power) => factors.map((factor) => tidy(factor * 10 ** (power - 3))));
  const shown = round.slice(round.findIndex((ms) => ms >= least) - 1, round.findIndex((ms) => ms > most) + 1);
  const [bottom, top] = [shown[0], shown.at(-1)!];
  return {
    position: (ms) => Math.log(Math.max(ms, bottom) / bottom) / Math.log(top / bottom),
    ticks: shown.map((value) => ({ value, label: latencyLabel(value) })),
  };
}

/** The percentile with so many nines: 1 is 90, and 2 is 99. */
export const rankOf = (nines: number): number => tidy(100 - 100 / 10 ** nines);

/** Its values are nines, which gives the tail as much room as the median. */
export function percentileAxis(nines: number): Axis {
  const values = [Math.log10(2), ...multiples(1, nines)];
  return {
    position: (value) => value / nines,
    ticks: values.map((value) => ({ value, label: value === 0 ? 'min' : `p${rankOf(value)}` })),
  };
}
