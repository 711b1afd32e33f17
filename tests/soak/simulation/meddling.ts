// What a program may do to a Multi at any moment, also from inside any callback.
import { Code, SOCKET_TIMEOUT } from 'hawser';

const holdsHandle = (errand) => errand.state === 'running' && errand.easy !== undefined;

function doom(errand) {
  errand.doomed ||= !errand.renaming;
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

  resume: (_crowd, errand) => resume(errand),

  remove({ multi, spareHandles }, errand) {
    if (!holdsHandle(errand)) return;
    errand.state = 'removed';
    multi.remove(errand.easy);
    if (!errand.handleClosed) spareHandles.push(errand.easy);
  },

  abort(_crowd, errand) {
    if (!errand.controller) return;
    doom(errand);
    errand.controller.abort();
  },

  closeHandle(_crowd, errand) {
    if (!holdsHandle(errand)) return;
    doom(errand);
    errand.handleClosed = true;
    errand.easy.close();
  },

  destroyDestination(_crowd, errand) {
    if (!errand.sink.destination) return;
    errand.excuses.add(Code.WriteError);
    errand.sink.destination.destroy();
  },

  add: (crowd) => crowd.add(),

  closeMulti(crowd) {
    if (crowd.dice.oneIn(8)) crowd.close();
  },

  /** For the timer, or for a socket that may be ready, quiet, closed or not yet made. */
  wakeInVain({ dice, referee }) {
    referee.act(dice.oneIn(2) ? SOCKET_TIMEOUT : dice.below(20));
  },

  /** A long computation. It comes between a request and its answer, so any limit may be passed. */
  block(crowd) {
    const ms = crowd.dice.below(300);
    crowd.blockedMs += ms;
    crowd.sim.block(ms);
  },

  // These stand for the callbacks' own throwing.
  throw() {},
  throwInCleanUp() {},
};
