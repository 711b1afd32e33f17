import { batch, Code, toFile } from 'hawser';
import { FILE_SERVERS, FORM, RemoteFile } from './remote-file.js';
import { Scenario } from './scenario.js';

/** More than the faults and changes that one file can have. */
const RETRIES = 6;
const OLD_FILE = Buffer.from('what the file held before');

const startsWith = (bytes, part) => part.equals(bytes.subarray(0, part.length));

/** Downloads to files, resumed and retried while they change on the server. Each result must agree with its file. */
export class Downloads extends Scenario {
  async run() {
    const { random } = this;
    const latencyMs = random.pick([0, 1, [1, 30]]);
    this.startSimulator({ latencyMs, splitReads: random.oneIn(3), diskMs: random.pick([0, [0, 20]]) });
    const inBatch = random.oneIn(2);
    // A batch has a Multi of its own, which drives itself.
    this.startMulti(inBatch ? { driver: 'itself' } : {});
    const files = Array.from({ length: 1 + random.below(2) }, (_, id) => new RemoteFile(this, id));
    const scheme = FILE_SERVERS[random.pick(['http', 'http', 'h2', 'ftp'])](this.sim, 'files.test', files);
    const downloads = files.map((file) => this.#plan(file, scheme));
    if (inBatch) void this.#runBatch(downloads);
    else for (const download of downloads) void this.#retryByHand(download);
    await this.untilQuiet();
    await this.finish();
    for (const download of downloads) this.#verify(download);
  }

  #plan(file, scheme) {
    const { random, sim } = this;
    const { bytes } = file.current;
    const path = `/down/${file.id}`;
    const resume = !random.oneIn(5);
    const part = bytes.subarray(0, random.oneIn(8) ? bytes.length : random.below(bytes.length));
    const before = random.oneIn(2) ? undefined : resume ? part : OLD_FILE;
    if (before) sim.files.set(path, before);
    const options = {
      url: `${scheme}://files.test/${file.id}`,
      content: toFile(path, { resume }),
      allowedSchemes: [scheme],
      decompress: random.oneIn(2),
      stallTimeoutMs: 2000,
      retryUnsafe: true,
    };
    if (scheme !== 'ftp' && random.oneIn(12)) options.body = FORM;
    const { quirk, validators, faults } = file;
    this.note(`${file.id}:`, { size: bytes.length, resume, before: before?.length, quirk, validators, faults });
    return { file, path, resume, before, options, outcome: undefined };
  }

  async #runBatch(downloads) {
    const items = downloads.map(({ options }) => options);
    for await (const outcome of batch(items, { retries: RETRIES, retryDelayMs: 50, multi: { platform: this.sim } })) {
      const download = downloads[items.indexOf(outcome.item)];
      this.countResult(download.file.id, outcome.error);
      this.#settle(download, outcome);
    }
  }

  async #retryByHand(download) {
    const { file, resume } = download;
    const options = { ...download.options };
    for (let left = RETRIES; left >= 0; left--) {
      const outcome = await this.attempt(file.id, options.url, options);
      this.#settle(download, outcome);
      if (!outcome.error) return;
      const { fileVersion } = outcome.response.info;
      if (resume && fileVersion) options.resumeVersion = fileVersion;
    }
  }

  /** Checks the file at the moment when a result is reported. */
  #settle(download, outcome) {
    const { file, path, resume, before } = download;
    const saved = this.sim.files.get(path);
    const check = (holds, violation) => this.check(holds, `download ${file.id} ${violation}`);
    const isStart = saved && file.versions.some(({ bytes }) => startsWith(bytes, saved));
    const isWhole = saved && file.versions.some(({ bytes }) => bytes.equals(saved));
    Object.assign(download, { outcome, saved: saved && Buffer.from(saved) });
    if (outcome.error && !resume) check(String(saved) === String(before), 'failed, yet changed its file');
    else if (saved && !isStart) check(false, 'has a file that is of no one version');
    else if (!outcome.error) check(isWhole, 'succeeded without a whole file');
  }

  #verify({ file, path, resume, options, outcome, saved }) {
    const check = (holds, violation) => this.check(holds, `download ${file.id} ${violation}`);
    if (!outcome) return check(false, 'never ended');
    check(String(this.sim.files.get(path)) === String(saved), 'changed its file after its end');
    const { error } = outcome;
    const cannotResume = options.body ? Code.BadFunctionArgument : file.quirk === 'ignoresRange' && Code.RangeError;
    const allowed = !error || (resume && error.code === cannotResume);
    return check(allowed, `failed in spite of its retries, with ${error?.code}: ${error?.message}`);
  }
}
