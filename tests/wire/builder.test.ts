import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MessageBuilder } from '../../lib/wire/builder.js';

test('numbers follow the byte order', () => {
  const build = (order) => new MessageBuilder(order).uint8(1).uint16(2).uint32(3).uint64(4).finish().toString('hex');
  assert.is(build('big'), '010002000000030000000000000004');
  assert.is(build('little'), '010200030000000400000000000000');
});

test('a length is filled in last, also when the buffer has grown', () => {
  const fill = (outer) => outer.sized(1, (inner) => inner.text('é')).zeros(1000);
  const message = new MessageBuilder().sized(2, fill).bytes(Buffer.of(9)).finish();
  assert.is(message.toString('hex'), `03eb02c3a9${'00'.repeat(1000)}09`);
});

test('a length that does not fit its field is never cut down', () => {
  assert.throws(() => new MessageBuilder().sized(1, (inner) => inner.zeros(256)), /out of range/);
});

test.run();
