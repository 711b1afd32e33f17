// What a program may do to a Multi at any moment, also from inside any callback.
import { Code, SOCKET_TIMEOUT } from 'hawser';

const holdsHandle = (transfer) => transfer.state === 'running' && transfer.easy !== undefined;

function expectAbort(transfer) {
  transfer.mustAbort ||= !transfer.renaming;
  transfer.allowedCodes.add(Code.AbortedByCallback);
}

function resume(transfer) {
  if (!holdsHandle(transfer)) return;
  transfer.paused = false;
  transfer.easy.resume();
}

export const ACTIONS = {
  pause({ sim, random, checker }, transfer) {
    if (!holdsHandle(transfer)) return;
    transfer.paused = true;
    transfer.easy.pause();
    sim.setTimer(random.below(random.pick([1, 50, 5000])), () => checker.call(() => resume(transfer)));
  },

  resume: (_scenario, transfer) => resume(transfer),

  remove({ multi, spareHandles }, transfer) {
    if (!holdsHandle(transfer)) return;
    transfer.state = 'removed';
    multi.remove(transfer.easy);
    if (!transfer.handleClosed) spareHandles.push(transfer.easy);
  },

  abort(_scenario, transfer) {
    if (!transfer.controller) return;
    expectAbort(transfer);
    transfer.controller.abort();
  },

  closeHandle(_scenario, transfer) {
    if (!holdsHandle(transfer)) return;
    expectAbort(transfer);
    transfer.handleClosed = true;
    transfer.easy.close();
  },

  destroyDestination(_scenario, transfer) {
    if (!transfer.sink.destination) return;
    transfer.allowedCodes.add(Code.WriteError);
    transfer.sink.destination.destroy();
  },

  add: (scenario) => scenario.add(),

  closeMulti(scenario) {
    if (scenario.random.oneIn(8)) scenario.close();
  },

  /** For the timer, or for a socket that may be ready, quiet, closed or not yet made. */
  wakeSpuriously({ random, checker }) {
    checker.act(random.oneIn(2) ? SOCKET_TIMEOUT : random.below(20));
  },

  /** A long computation. It comes between a request and its answer, so any limit may be passed. */
  block(scenario) {
    const ms = scenario.random.below(300);
    scenario.blockedMs += ms;
    scenario.sim.block(ms);
  },

  // These two do nothing here: with them in the mix, callbacks throw.
  throw() {},
  throwInCleanUp() {},
};
