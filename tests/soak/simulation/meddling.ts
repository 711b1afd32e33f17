// What a program may do to a Multi at any moment, also from inside any callback.
import { Code, SOCKET_TIMEOUT } from 'hawser';

const holdsHandle = (errand) => errand.state === 'running' && errand.easy !== undefined;

function doom(errand) {
  errand.doomed = true;
  errand.excuses.add(Code.AbortedByCallback);
}

function resume(errand) {
  if (!holdsHandle(errand)) return;
  errand.paused = false;
  errand.easy.resume();
}

export const MISCHIEF = {
  pause({ sim, dice, referee }, errand) {
    if (!holdsHandle(errand)) return;
    errand.paused = true;
    errand.easy.pause();
    sim.setTimer(dice.below(dice.pick([1, 50, 5000])), () => referee.call(() => resume(errand)));
  },

  resume: (_run, errand) => resume(errand),

  remove({ multi, spareHandles }, errand) {
    if (!holdsHandle(errand)) return;
    errand.state = 'removed';
    multi.remove(errand.easy);
    if (!errand.handleClosed) spareHandles.push(errand.easy);
  },

  abort(_run, errand) {
    if (!errand.controller) return;
    doom(errand);
    errand.controller.abort();
  },

  closeHandle(_run, errand) {
    if (!holdsHandle(errand)) return;
    doom(errand);
    errand.handleClosed = true;
    errand.easy.close();
  },

  add: (run) => run.add(),

  closeMulti(run) {
    if (run.dice.oneIn(8)) run.close();
  },

  /** For the timer, or for a socket that may be ready, quiet, closed or not yet made. */
  wakeInVain({ dice, referee }) {
    referee.act(dice.oneIn(2) ? SOCKET_TIMEOUT : dice.below(20));
  },

  /** A long computation. It comes between a request and its answer, so any limit may be passed. */
  block({ sim, dice }) {
    sim.block(dice.below(300));
  },

  /** Stands for the callbacks' own throwing. */
  throw() {},
};
