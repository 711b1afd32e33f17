import { SimPlatform } from 'hawser/sim';
import { DRIVERS, Referee } from '../../contract/referee.js';
import { Dice } from './dice.js';

/** A transfer that is still running then has hung, though it may keep waking to report its progress. */
const HORIZON_MS = 3_600_000;

/** What all scenes have: seeded choices, a simulator, and a Multi under a referee. */
export class Scene {
  succeeded = 0;
  failed = 0;

  constructor(seed, log) {
    Object.assign(this, { seed, log, dice: new Dice(seed ^ 0x5eed) });
  }

  /** Adds to the story. `details` are put into words only if somebody listens. */
  note = (event, details) =>
    this.log?.(`${String(this.sim.now()).padStart(8)} ${event}${details ? ` ${JSON.stringify(details)}` : ''}`);

  check(holds, breach) {
    this.referee.check(holds, breach);
  }

  startSimulator(options) {
    this.sim = new SimPlatform({ seed: this.seed, ...options });
    this.note('simulator', options);
  }

  startMulti({ driver = this.dice.pick(DRIVERS), ...options } = {}) {
    this.referee = new Referee(this.sim, { driver, ...options });
    this.referee.onBreach = (breach) => this.note(`BREACH: ${breach}`);
    this.multi = this.referee.multi;
    this.note('multi', { driver, ...options });
  }

  /** Counts and notes how a transfer has ended. */
  tally(id, error) {
    this[error ? 'failed' : 'succeeded']++;
    this.note(`${id}: ${error ? `failed with ${error.code}: ${error.message}` : 'succeeded'}`);
  }

  /** A transfer that gives `{ response, error }` however it ends. */
  async attempt(id, url, options) {
    this.note(`${id}: ${url}`, options);
    const outcome = await this.multi.transfer(url, options).then(
      (response) => ({ response }),
      (error) => ({ response: error.response, error }),
    );
    this.tally(id, outcome.error);
    return outcome;
  }

  /** Waits until all that can happen has happened. */
  untilQuiet() {
    return this.sim.sleep(HORIZON_MS);
  }

  /** Closes the Multi, and checks that it leaves nothing. */
  async finish() {
    this.referee.close();
    await this.sim.idle();
    this.referee.checkNothingLeft();
    const strays = this.sim.files.paths().filter((path) => !/^\/(up|down)\/\d+$/.test(path));
    this.check(strays.length === 0, `temporary files are left: ${strays}`);
  }
}
