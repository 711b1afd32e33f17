import { Easy } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import * as assert from 'uvu/assert';
import { serveFtp } from '../support/sim-ftp.js';
import { serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';
import { serveImap, servePop3 } from '../support/sim-mail.js';
import { ContractChecker } from './checker.js';

/** One Multi on the simulator, driven through `socketAction` by a ContractChecker. */
export class Harness {
  /** Each result, with the time `at` which it came. */
  results = [];

  constructor({ onDone, ...options } = {}, simOptions = {}) {
    this.sim = new SimPlatform(simOptions);
    this.checker = new ContractChecker(this.sim, {
      ...options,
      onDone: (done) => {
        this.results.push({ ...done, at: this.sim.now() });
        onDone?.(done);
      },
    });
    this.multi = this.checker.multi;
  }

  add(url, options = {}) {
    const easy = new Easy({ url, ...options });
    this.checker.call(() => this.multi.add(easy));
    return easy;
  }

  resultsOf(easy) {
    return this.results.filter((done) => done.easy === easy);
  }

  codesOf(easy) {
    return this.resultsOf(easy).map(({ code }) => code);
  }

  /** Serves `body`, which must end with CRLF, over each kind of connection. Gives a URL for each. */
  serveEverywhere(body) {
    const { sim } = this;
    serveHttp(sim, 'http://one.test', { body });
    serveHttp(sim, 'https://secure.test', { body });
    serveHttp2(sim, 'https://two.test', { body });
    serveFtp(sim, 'ftp.test:21', { files: { '/file': body } });
    serveImap(sim, 'imap://imap.test', () => body);
    servePop3(sim, 'pop3://pop.test', () => body);
    return EVERYWHERE;
  }

  /** Runs to the end and closes the Multi. No rule may have been broken, and nothing may be left. */
  async finish(label = undefined) {
    await this.sim.idle();
    assert.is(this.multi.stats().running, 0, `a transfer never ended ${label ?? ''}`);
    this.checker.close();
    await this.sim.idle();
    this.checker.checkNothingLeft();
    assert.equal(this.checker.violations, [], label);
  }
}

export const EVERYWHERE = [
  'http://one.test/',
  'https://secure.test/',
  'https://two.test/',
  'ftp://ftp.test/file',
  'imap://ann:secret@imap.test/box/;UID=1',
  'pop3://ann:secret@pop.test/1',
];

/** Mail and HTTP alike can carry this. */
export const linesOf = (bytes) => Buffer.alloc(bytes, `${'x'.repeat(62)}\r\n`);
