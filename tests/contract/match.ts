import { Easy } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import * as assert from 'uvu/assert';
import { serveFtp } from '../support/sim-ftp.js';
import { serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';
import { serveImap, servePop3 } from '../support/sim-mail.js';
import { Referee } from './referee.js';

/** One Multi on the simulator, driven through `socketAction` by a referee. */
export class Match {
  /** Each result, with the time `at` which it came. */
  results = [];

  constructor({ onDone, ...options } = {}, simOptions = {}) {
    this.sim = new SimPlatform(simOptions);
    this.referee = new Referee(this.sim, {
      ...options,
      onDone: (done) => {
        this.results.push({ ...done, at: this.sim.now() });
        onDone?.(done);
      },
    });
    this.multi = this.referee.multi;
  }

  add(url, options = {}) {
    const easy = new Easy({ url, ...options });
    this.referee.call(() => this.multi.add(easy));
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

  /** Plays to the end and closes the Multi. No rule may have been broken, and nothing may be left. */
  async finish(label = undefined) {
    await this.sim.idle();
    assert.is(this.multi.stats().running, 0, `a transfer never ended ${label ?? ''}`);
    this.referee.close();
    await this.sim.idle();
    this.referee.checkNothingLeft();
    assert.equal(this.referee.breaches, [], label);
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
