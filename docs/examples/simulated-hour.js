// node simulated-hour.js [SEED]
// A test of your own retry logic against an outage of an hour. It takes a moment, and a seed always gives the same run.
import assert from 'node:assert';
import { Code, Multi, asJson } from 'hawser';
import { SimPlatform } from 'hawser/sim';

const HOUR_MS = 3_600_000;

/** The code under test. It takes its time and its chance from the platform, so that the simulator controls both. */
async function fetchPatiently(multi, platform, url, onFailure) {
  for (let delayMs = 1000; ; delayMs = Math.min(delayMs * 2, 60_000)) {
    try {
      return await multi.transfer(url, { timeoutMs: 30_000, content: asJson() });
    } catch (error) {
      onFailure(error);
      const jitter = 0.5 + platform.random(1)[0] / 512;
      await new Promise((resolve) => platform.setTimer(Math.round(delayMs * jitter), resolve));
    }
  }
}

const sim = new SimPlatform({ seed: Number(process.argv[2] ?? 1), latencyMs: [5, 80], splitReads: true });

// For an hour, the server hangs, resets or sheds load. Then it recovers.
sim.serve('api.example.com:80', function* (peer) {
  yield* peer.line('\r\n\r\n');
  const fault = sim.now() < HOUR_MS ? ['hang', 'reset', 'shed'][sim.random(1)[0] % 3] : undefined;
  if (fault === 'hang') yield* peer.sleep(Infinity);
  else if (fault === 'reset') peer.reset();
  else if (fault === 'shed') peer.send('HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n\r\n');
  else peer.send('HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nConnection: close\r\n\r\n{"ok":true}');
});

const multi = new Multi({ platform: sim });
const codes = [];
const { content } = await fetchPatiently(multi, sim, 'http://api.example.com/', (error) => codes.push(error.code));
multi.close();

assert.deepStrictEqual(content, { ok: true });
assert.ok(sim.now() < HOUR_MS + 100_000, 'it notices the recovery within 100 s');
assert.ok(codes.length < 120, 'it does not hammer the server');
assert.strictEqual(sim.stats().sockets, 0);

const timeouts = codes.filter((code) => code === Code.OperationTimedOut).length;
console.log(`recovered at ${sim.now()} ms, after ${codes.length} failures, ${timeouts} of them timeouts`);
