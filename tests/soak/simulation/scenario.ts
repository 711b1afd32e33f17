import { SimPlatform } from 'hawser/sim';
import { DRIVERS, ContractChecker } from '../../contract/checker.js';
import { Random } from './random.js';

/** A transfer that is still running then has hung, though it may keep waking to report its progress. */
const HORIZON_MS = 3_600_000;

/** What all scenarios have: seeded choices, a simulator, and a Multi under a ContractChecker. */
export class Scenario {
  succeeded = 0;
  failed = 0;

  constructor(seed, log) {
    Object.assign(this, { seed, log, random: new Random(seed ^ 0x5eed) });
  }

  /** Adds a line to the log. `details` are formatted only if there is a log. */
  note = (event, details) =>
    this.log?.(`${String(this.sim.now()).padStart(8)} ${event}${details ? ` ${JSON.stringify(details)}` : ''}`);

  check(holds, violation) {
    this.checker.check(holds, violation);
  }

  startSimulator(options) {
    this.sim = new SimPlatform({ seed: this.seed, ...options });
    this.note('simulator', options);
  }

  startMulti({ driver = this.random.pick(DRIVERS), ...options } = {}) {
    this.checker = new ContractChecker(this.sim, { driver, ...options });
    this.checker.onViolation = (violation) => this.note(`VIOLATION: ${violation}`);
    this.multi = this.checker.multi;
    this.note('multi', { driver, ...options });
  }

  /** Counts and notes how a transfer has ended. */
  countResult(id, error) {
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
    this.countResult(id, outcome.error);
    return outcome;
  }

  /** Waits until all that can happen has happened. */
  untilQuiet() {
    return this.sim.sleep(HORIZON_MS);
  }

  /** Closes the Multi, and checks that it leaves nothing. */
  async finish() {
    this.checker.close();
    await this.sim.idle();
    this.checker.checkNothingLeft();
    const strays = this.sim.files.paths().filter((path) => !/^\/(up|down)\/\d+$/.test(path));
    this.check(strays.length === 0, `temporary files are left: ${strays}`);
  }
}
