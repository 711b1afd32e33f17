// Loaded ahead of an example. It prints whether Node ran anything of its own between a Multi's first `add` and `close`.
import { Multi } from 'hawser';

const { add, close } = Multi.prototype;
let hasRun = false;

Multi.prototype.add = function (easy) {
  process.nextTick(() => (hasRun = true));
  queueMicrotask(() => (hasRun = true));
  add.call(this, easy);
};

Multi.prototype.close = function () {
  console.error(hasRun ? "Node's loop has run" : "Node's loop has not run");
  close.call(this);
};
