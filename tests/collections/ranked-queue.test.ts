import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RankedQueue } from '../../lib/collections/ranked-queue.js';

test('it agrees with a sorted list, whatever the order of priorities and arrivals', () => {
  const item = fc.record(
    { priority: fc.constantFrom(0, 0, 0, 1, -1, Infinity), id: fc.nat(40) },
    { noNullPrototype: true },
  );
  const steps = fc.array(fc.option(item, { freq: 3 }), { maxLength: 150, size: 'max' });
  const property = fc.property(steps, (pushes) => {
    const queue = new RankedQueue();
    const list = [];
    for (const pushed of [...pushes, ...pushes.map(() => null)]) {
      if (pushed) {
        queue.push(pushed);
        list.push(pushed);
        list.sort((a, b) => b.priority - a.priority || a.id - b.id);
      } else assert.equal(queue.pop(), list.shift());
      assert.is(queue.length, list.length);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.run();
