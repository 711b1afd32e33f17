import { test } from 'uvu';
import { assertFetchesAndTicks } from '../examples/foreign-loop.js';

test("GLib's main loop fetches HTTPS by name, while Node's loop stands still", () =>
  assertFetchesAndTicks('glib-loop'));

test.run();
