import { SeededRandom } from '../../../lib/platform/sim/random.js';

/** Seeded choices. */
export class Random extends SeededRandom {
  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  /** About half of the list, so that each seed tries another mix and no kind of event drowns the others. */
  some(list) {
    return list.filter(() => this.oneIn(2));
  }
}
