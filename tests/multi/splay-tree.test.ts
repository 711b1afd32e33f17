import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SplayTree } from '../../lib/multi/splay-tree.js';

const node = (time, id) => ({ time, id, left: undefined, right: undefined });
const byKey = (a, b) => a.time - b.time || a.id - b.id;

const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ insert: fc.integer({ min: 0, max: 12 }) }) },
  { weight: 1, arbitrary: fc.record({ remove: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ peek: fc.constant(true) }) },
);

test('it agrees with a sorted list, whatever is inserted, removed and looked at', () => {
  const property = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
    const tree = new SplayTree();
    const list = [];
    steps.forEach(({ insert, remove, peek }, id) => {
      if (insert !== undefined) {
        list.push(node(insert, id));
        tree.insert(list.at(-1));
        list.sort(byKey);
      } else if (peek) assert.is(tree.earliest(), list[0]);
      else if (list.length > 0) tree.remove(list.splice(remove % list.length, 1)[0]);
      assert.is(tree.size, list.length);
    });
    for (const expected of list) {
      assert.is(tree.earliest(), expected);
      tree.remove(expected);
    }
    assert.is(tree.earliest(), undefined);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a removed node can go in again with another time', () => {
  const tree = new SplayTree();
  const nodes = [node(1, 1), node(2, 2), node(3, 3)];
  nodes.forEach((each) => tree.insert(each));
  tree.remove(nodes[0]);
  nodes[0].time = 9;
  tree.insert(nodes[0]);
  const order = [];
  for (let first; (first = tree.earliest()); tree.remove(first)) order.push(first.id);
  assert.equal(order, [2, 3, 1]);
});

test('200,000 deadlines in order, which make the deepest tree, do not overflow the stack', () => {
  const tree = new SplayTree();
  for (let id = 0; id < 200_000; id++) tree.insert(node(id, id));
  let count = 0;
  for (let first; (first = tree.earliest()); tree.remove(first)) assert.is(first.id, count++);
  assert.is(count, 200_000);
});

test.run();
