// The ways to run a client once. Each gives `{ requests, cpuSeconds, seconds, peakMb, note }`.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { scratchFolder } from '../tests/support/scratch.js';

const scratch = scratchFolder();
// NODE_EXTRA_CA_CERTS slows the start of every Node process, which would flatter the ratio to `node -e 0`.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/_proxy$|^NODE_/i.test(name)));

async function onClientCore(command, cores = '1') {
  return (await promisify(execFile)('taskset', ['-c', cores, ...command], { env, timeout: 600_000 })).stdout;
}

/** A script in bench/clients, which times itself. */
export function script(name, { argument = '', descriptors, cores } = {}) {
  const limit = descriptors ? ['prlimit', `--nofile=${descriptors}`] : [];
  const node = [...limit, process.execPath, '--expose-gc', `bench/clients/${name}.js`];
  return async (job) => JSON.parse(await onClientCore([...node, JSON.stringify(job), argument], cores));
}

const program = join(scratch, 'libcurl');

/** Builds the client on the libcurl that `make bench` has fetched, or else on the system's. Returns its version. */
export function buildLibcurl() {
  const newest = resolve('.cache/libcurl');
  const paths = existsSync(`${newest}/lib`)
    ? [`-I${newest}/include`, `-L${newest}/lib`, `-Wl,-rpath,${newest}/lib`]
    : [];
  execFileSync('gcc', ['-O2', ...paths, '-o', program, 'bench/clients/libcurl.c', '-lcurl']);
  return execFileSync(program, { encoding: 'utf8' }).trim();
}

export async function libcurl(job) {
  const settings = Object.entries(job).map(([name, value]) => `${name}=${value === true ? 1 : value}`);
  const result = JSON.parse(await onClientCore([program, ...settings]));
  return { ...result, threadCpuSeconds: result.cpuSeconds };
}

/** A whole process, run `job.runs` times. `countOf` checks its output, and says how many requests it made. */
export function command(commandFor, countOf) {
  return async (job) => {
    const report = join(scratch, 'time');
    const repeat = ['sh', '-c', `for _ in $(seq ${job.runs ?? 1}); do "$@" || exit; done`, 'sh'];
    const output = await onClientCore(['time', '-o', report, '-f', '%U %S %e %M', ...repeat, ...commandFor(job)]);
    const [user, system, seconds, peakKb] = readFileSync(report, 'utf8').split(' ').map(Number);
    return { requests: countOf(output, job), cpuSeconds: user + system, seconds, peakMb: peakKb / 1024 };
  };
}
