// Import this ahead of hawser, which takes its clock as it loads.
const [{ now }, { hrtime }] = [Date, process];
let aheadSeconds = 0;

Date.now = () => now() + 1000 * aheadSeconds;
process.hrtime = Object.assign(() => hrtime().map((part, at) => (at === 0 ? part + aheadSeconds : part)), hrtime);

/** Runs `work` as if this much later, by both clocks. */
export async function later(ms, work) {
  aheadSeconds = ms / 1000;
  try {
    return await work();
  } finally {
    aheadSeconds = 0;
  }
}
